"""A network namespace made into a machine, with a name, processes and system folders of its own."""

import subprocess
from contextlib import ExitStack, contextmanager

from tests.conftest import require_program
from tests.labs.namespaces import Namespace

# Whatever a daemon writes to /etc, /run or /var stays in this machine's memory.
# The shell remains as its first process, which reaps orphans, and takes all the others with it when it ends.
_BOOT = """
mount -t sysfs none /sys
for folder in /run /var/cache /var/lib /var/log; do mount -t tmpfs -o mode=755 none $folder; done
mkdir /run/etc-changes /run/etc-work
mount -t overlay -o lowerdir=/etc,upperdir=/run/etc-changes,workdir=/run/etc-work none /etc
rm -f /etc/hosts /etc/nsswitch.conf
echo "$2" >/etc/hosts
echo 'hosts: files' >/etc/nsswitch.conf
echo "$1" >/proc/sys/kernel/hostname
echo up
cat
exit
"""


class Machine(Namespace):
    """`entered` and `socket` see only its network. `run` and `start` see all of it."""

    def inside(self, *command):
        """The command that runs `command` on this machine. Its process is the parent of the real one."""
        processes = f"--pid=/proc/{self.pid}/ns/pid_for_children"
        spaces = (f"--target={self.pid}", "--net", "--mount", "--uts", processes)
        return [require_program("nsenter"), *spaces, "--wd=.", *map(str, command)]

    def run(self, program, *arguments, stdin=""):
        return super().run(*self.inside(require_program(program), *arguments), stdin=stdin)

    def start(self, *command, **options):
        """A process that runs until the machine goes, or until the returned one is killed."""
        return super().start(*self.inside("setpriv", "--pdeathsig=KILL", *command), **options)

    def write(self, path, text):
        self.run("install", "-D", "--mode=644", "/dev/stdin", path, stdin=text)


@contextmanager
def machine(namespace, name, addresses):
    """`addresses` gives, by name, the machines that this one can look up."""
    names = "\n".join(
        f"{address} {host}" for host, address in {"localhost": "127.0.0.1", **addresses}.items()
    )
    command = (require_program("unshare"), "--mount", "--uts", "--pid", "--fork", "--mount-proc")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with namespace.entered():
        # Out of the reach of Ctrl-C, since a run's clean-up needs it. It ends when its input closes.
        holder = subprocess.Popen(
            [*command, "bash", "-ec", _BOOT, "boot", name, names], **pipes, text=True, start_new_session=True
        )
    with ExitStack() as stack, holder:
        assert holder.stdout.readline(), f"{name} did not start: {holder.stderr.read()}"
        yield Machine(holder.pid, stack)
