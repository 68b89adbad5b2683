"""The job templates, edited and submitted as a user would."""

import re
import shlex
import sys
from pathlib import Path

from parcut.parallel.libraries import mpi_name
from support import launch, runs
from support.needs import need

TEMPLATES = launch.ROOT / "job_templates"
AWKWARD = "it's a $(folder) *"
CASE = "my case.toml"


def submit(slurm, folder, template, launcher, *arguments, options=(), settings=""):
    """For two ranks on one node, unless the options say otherwise. The log is job.log.

    ``settings`` are further lines for the site's part of the script.
    """
    if not (folder / CASE).exists():
        (folder / CASE).write_text(runs.CASE.read_text())
    text = (TEMPLATES / f"{template}.sbatch").read_text()
    head, site, tail = re.split("# ---- SITE SETTINGS.*", text)
    program = shlex.quote(str(Path(sys.executable).with_name("parcut")))
    site = site.replace("parcut=parcut", f"parcut={program}")
    if launcher == "srun":
        site = site.replace("# launcher=(srun --mpi=pmix", f"launcher=(srun {mpi_flag(slurm)}")
    (folder / "job.sbatch").write_text(head + site + settings + tail)
    shape = "--nodes=1", "--ntasks-per-node=2", "--output=job.log"
    return slurm.submit(*shape, *options, "job.sbatch", CASE, AWKWARD, *arguments, cwd=folder)


def mpi_flag(slurm):
    """By which srun starts this MPI. conda's MPICH speaks PMI2, and aborts under PMIx."""
    if "Open MPI" not in mpi_name():
        return "--mpi=pmi2"
    need("pmix_v" in slurm.call("sh", "-c", "srun --mpi=list 2>&1"), "Slurm's PMIx plugin")
    return "--mpi=pmix"


def set_end(folder, end):
    text = runs.CASE.read_text().replace("end = 0.03125", f"end = {end}")
    (folder / CASE).write_text(text.replace("every = 0.01", "every = 1"))


def assert_ended(slurm, job, folder, status=0, restarts=0):
    shown = slurm.wait(job)
    log = (folder / "job.log").read_text()
    assert (shown["ExitCode"], shown["Restarts"]) == (f"{status}:0", str(restarts)), (
        log + slurm.logs()
    )
    return log


def start_soon(slurm, job):
    """Slurm would wait two minutes. A start in the requeue's own second has a dead credential."""
    slurm.call("scontrol", "update", f"jobid={job}", "StartTime=now+3")
