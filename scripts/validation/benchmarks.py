"""What scripts/validate runs."""

import sys

from validation import (
    cahn_hilliard,
    cluster,
    conda,
    coupled,
    data_in_time,
    defaults,
    examples,
    fronts,
    grains,
    manufactured,
    materials,
    measured_data,
    microstructure,
    pfhub,
    projections,
    spinodal,
    stepping,
    viewers,
    waves,
)
from validation.generated.study import study as generated
from validation.report import Study, main

STUDIES: dict[str, Study] = {
    "manufactured": manufactured.study,
    "pfhub-7a": pfhub.manufactured,
    "pfhub-8a": pfhub.nucleation,
    "warnings": stepping.warnings,
    "generated": generated,
    "examples": examples.study,
    "tolerances": stepping.tolerances,
    "far-field": stepping.far_field,
    "transient": stepping.transient,
    "defaults": defaults.only_the_end,
    "linearized": defaults.linearized,
    "data-in-time": data_in_time.study,
    "mass": fronts.mass,
    "sphere": fronts.sphere,
    "cahn-hilliard": cahn_hilliard.study,
    "pfhub-1-2": spinodal.study,
    "fourier": waves.study,
    "pairs": coupled.study,
    "projections": projections.study,
    "grains": grains.reference,
    "grain-shapes": grains.shapes,
    "coarsening-allen-cahn": microstructure.allen_cahn,
    "coarsening-cahn-hilliard": microstructure.cahn_hilliard,
    "grain-growth": microstructure.grain_growth,
    "noise-orders": microstructure.noise_orders,
    "walltime": cluster.walltime,
    "ranks": cluster.many_ranks,
    "hosts": cluster.hosts,
    "conda": conda.study,
    "paraview": viewers.paraview,
    "materials-orders": materials.convergence,
    "materials-exact": materials.exact,
    "radiation": materials.radiation,
    "hourly-data": measured_data.hourly,
}

if __name__ == "__main__":
    sys.exit(main("scripts/validate", STUDIES))
