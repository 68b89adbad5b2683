"""A real Slurm with its own configuration and key: one node on loopback, or two in namespaces."""

import getpass
import os
import re
import secrets
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from support import hosts, launch
from support.needs import tool, wait_for

CONFIGURATION = """
ClusterName=parcut
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/local
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd-%n.log
TmpFS={home}/local
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
{nodes}
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""
ONE_NODE = """
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
MessageTimeout=60
KillWait=30
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
"""
# A site waits five minutes for a silent node, and half a minute before it kills.
TWO_NODES = """
SlurmctldHost=head
SlurmdTimeout=6
MessageTimeout=4
KillWait=2
NodeName=node[1-2] CPUs=2
"""
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}


class Slurm:
    """``head`` and ``nodes`` are its hosts, if it has hosts of its own."""

    def __init__(self, home, cleanup):
        self.home, self._cleanup = home, cleanup
        self.head, self.nodes = None, []
        # Nothing of a cluster that the tests themselves run on may reach this one.
        outer = ("SLURM", "SBATCH", "SQUEUE", "SRUN", "SCANCEL", "SINFO")
        self.env = {k: v for k, v in launch.ENVIRONMENT.items() if not k.startswith(outer)}
        self.env["SLURM_CONF"] = str(home / "slurm.conf")

    def call(self, *command, check=True, cwd=None):
        options = {"env": self.env, "cwd": cwd or self.home, "timeout": 120, "text": True}
        command = [*(self.head.entry(options["cwd"]) if self.head else ()), *command]
        result = subprocess.run(list(map(str, command)), capture_output=True, **options)
        assert not (check and result.returncode), f"{command}: {result.stderr}\n{self.logs()}"
        return result.stdout.strip()

    def logs(self):
        return "\n".join(path.read_text()[-2000:] for path in self.home.glob("*.log"))

    def submit(self, *arguments, cwd):
        return self.call("sbatch", "--parsable", *arguments, cwd=cwd)

    def show(self, job):
        return dict(re.findall(r"(\w+)=(\S*)", self.call("scontrol", "show", "job", job)))

    def wait(self, job, states=ENDED):
        """Until the job is in one of these states, or has ended. Returns what Slurm shows."""

        def arrived():
            shown = self.show(job)
            return shown if shown["JobState"] in {*states, *ENDED} else None

        return wait_for(arrived, lambda: f"{self.show(job)}\n{self.logs()}", pause=0.2)

    def start(self, host, name, *flags):
        """A daemon, which ends with the cluster."""
        command = [*(host.entry(self.home) if host else ()), tool(name), *flags]
        with (self.home / f"{name}-output.log").open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            options = {"env": self.env, "cwd": self.home, "start_new_session": True}
            process = subprocess.Popen(command, **options, **streams)
        self._cleanup.callback(_end, process, host)
        return process

    def wait_until_idle(self, daemons=()):
        def ready():
            assert all(daemon.poll() is None for daemon in daemons), self.logs()
            return self.call("sinfo", "--noheader", "--format=%T", check=False) == "idle"

        wait_for(ready, self.logs, pause=0.2)

    def processes(self):
        """All that this cluster started. Job steps leave their parent, but not this folder."""
        mark, found = f"SLURM_CONF={self.env['SLURM_CONF']}".encode(), []
        for entry in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                inside = (entry / "cwd").readlink().is_relative_to(self.home)
                if inside or mark in (entry / "environ").read_bytes().split(b"\0"):
                    found.append(int(entry.name))
        return found


def _free_ports():
    with socket.socket() as first, socket.socket() as second:
        for one in (first, second):
            one.bind(("127.0.0.1", 0))
        return [one.getsockname()[1] for one in (first, second)]


def _configure(slurm, nodes):
    home = slurm.home
    (home / "state").mkdir()
    (home / "munge.key").touch(0o600)
    (home / "munge.key").write_bytes(secrets.token_bytes(128))
    text = CONFIGURATION.format(home=home, user=getpass.getuser(), nodes=nodes)
    (home / "slurm.conf").write_text(text)
    # The v2 plugin wants systemd. Before Slurm 24, an unused v1 plugin is the way to have none.
    release = int(re.search(r"\d+", slurm.call(tool("slurmd"), "-V"))[0])
    plugin = "disabled" if release >= 24 else "cgroup/v1"
    (home / "cgroup.conf").write_text(f"CgroupPlugin={plugin}\n")


def _end(daemon, host):
    if host:
        host.kill()
    else:
        daemon.terminate()
    with suppress(subprocess.TimeoutExpired):
        daemon.wait(20)
    daemon.kill()
    daemon.wait()


def _end_stragglers(slurm):
    def none_left():
        left = slurm.processes()
        for process in left:
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        return not left

    wait_for(none_left, slurm.processes, 30)


@contextmanager
def running_slurm(two_hosts=False):
    for name in ("munged", "slurmctld", "slurmd", "sbatch"):
        tool(name)
    with ExitStack() as cleanup:
        # A short path, because sockets live in it, and one that munge lets its clients enter.
        home = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        home.chmod(0o755)
        (home / "local").mkdir()
        slurm = Slurm(home, cleanup)
        if two_hosts:
            names = "head", "node1", "node2"
            slurm.head, *slurm.nodes = cleanup.enter_context(hosts.network(home, names))
            # These would keep the ranks to loopback, and let them all crowd on the first host.
            local = "_if_include", "_oversubscribe", "_mapping_policy", "_IFACE", "UCX_TLS"
            slurm.env = {k: v for k, v in slurm.env.items() if not k.endswith(local)}
            slurm.env |= {"OMPI_MCA_btl": "self,vader,tcp", "TMPDIR": str(home / "local")}
            _configure(slurm, TWO_NODES)
        else:
            cleanup.callback(_end_stragglers, slurm)
            host = socket.gethostname().partition(".")[0]
            _configure(slurm, ONE_NODE.format(host=host, ports=_free_ports()))
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        flags = [f"--{flag}={home}/munge.{suffix}" for flag, suffix in files.items()]
        daemons = [slurm.start(slurm.head, "munged", "--foreground", *flags)]
        wait_for((home / "munge.socket").exists, slurm.logs, 30)
        daemons.append(slurm.start(slurm.head, "slurmctld", "-D"))
        daemons += [slurm.start(node, "slurmd", "-D") for node in slurm.nodes or [None]]
        slurm.wait_until_idle(daemons)
        try:
            yield slurm
        finally:
            if not two_hosts:
                slurm.call("scancel", "--partition=test")
                wait_for(lambda: not slurm.call("squeue", "--noheader"), slurm.logs, 60, 0.2)
