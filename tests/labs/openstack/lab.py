"""One OpenStack lab: its folders, its settings, and the programs that it runs."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path
from string import Template

from tests.labs.qemu.image import LabError

HERE = Path(__file__).parent
# By kind of lab, the folders of etc/ whose files are added to the common ones.
KINDS = {"fake": ("fake-hosts", "sfc"), "sfc": ("real-hosts", "sfc"), "ovn": ("real-hosts", "ovn")}
CONTROLLER = "198.18.1.1"
IDENTITY = f"http://{CONTROLLER}:5000/v3"
SQL = "mysql+pymysql://root@127.0.0.1"
PATIENCE = 600  # Seconds, for a loaded machine. A service that dies is noticed at once.


class Lab:
    def __init__(self, run):
        """`run` is the folder of this lab, which bears its kind's name and lies in the installation."""
        self.run, self.kind = run, run.name
        self.venv, self.usr = run.parent / "venv", run.parent / "debian/usr"
        self.running = {}
        services = ("KEYSTONE", "PLACEMENT", "GLANCE", "NEUTRON", "NOVA")
        self.environment = os.environ | {f"OS_{name}_CONFIG_DIR": f"{run}/etc" for name in services}
        self.environment |= {
            "HOME": str(run),
            "PATH": f"{self.venv}/bin:{os.environ['PATH']}",
            "PYTHONDONTWRITEBYTECODE": "",
            "OS_NOVA_DISABLE_EVENTLET_PATCHING": "true",
        }

    @classmethod
    def around(cls):
        """The lab beside which this process was started."""
        return cls(Path(os.environ["TISVEP_LAB"]))

    def lay_out(self):
        shutil.rmtree(self.run, ignore_errors=True)
        for name in ("etc", "log", "sql", "images", "keys", "tmp"):
            (self.run / name).mkdir(parents=True)
        values = {"run": self.run, "venv": self.venv, "sql": SQL, "identity": IDENTITY}
        values |= {"controller": CONTROLLER, "rabbit": f"rabbit://guest:guest@{CONTROLLER}"}
        values["login"] = Template((HERE / "etc/login.conf").read_text()).substitute(values)
        for layer in (".", *KINDS[self.kind]):
            for template in filter(Path.is_file, (HERE / "etc" / layer).iterdir()):
                with (self.run / "etc" / template.name).open("a") as file:
                    file.write(Template(template.read_text()).substitute(values))
        shutil.copy(self.venv / "etc/nova/api-paste.ini", self.run / "etc")

    def spawn(self, name, *command, **environment):
        with (self.run / f"log/{name}.log").open("ab") as log:
            return subprocess.Popen(
                [str(word) for word in command],
                cwd=self.run,
                env=self.environment | {key: str(value) for key, value in environment.items()},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def serve(self, name, *command, **environment):
        self.running[name] = self.spawn(name, *command, **environment)

    def serve_api(self, name, module, port, *arguments, **environment):
        program = HERE / "programs/wsgi.py"
        self.serve(name, "python", program, module, CONTROLLER, port, *arguments, **environment)

    def manage(self, service, *arguments):
        config = "glance-api" if service == "glance" else service
        self.do(f"{service}-manage", f"{service}-manage", f"--config-file=etc/{config}.conf", *arguments)

    def do(self, name, *command):
        if self.spawn(name, *command).wait(PATIENCE):
            raise self.failure(name)

    def failure(self, name):
        log = self.run / f"log/{name}.log"
        return LabError("\n".join([f"{name} failed; {log} ends:", *log.read_text().splitlines()[-15:]]))

    def until(self, what, condition):
        give_up = time.monotonic() + PATIENCE
        while not condition():
            for name, process in list(self.running.items()):
                if process.poll() is not None:
                    raise self.failure(name)
            if time.monotonic() > give_up:
                raise LabError(f"waited {PATIENCE} s in vain for {what}; see {self.run}/log")
            time.sleep(0.5)

    def until_listening(self, *ports, address=CONTROLLER):
        self.until(f"ports {ports}", lambda: all(_listens(address, port) for port in ports))


def _listens(address, port):
    with socket.socket() as probe:
        return probe.connect_ex((address, port)) == 0
