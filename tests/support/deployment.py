"""The shipped server folder, copied to a temporary place, and its broker on loopback."""

import getpass
import shutil
import signal
import subprocess

from tests.support.servers import ROOT, Mosquitto, program, wait_until

DEPLOY = ROOT / "deploy"


class ShippedServer(Mosquitto):
    def __init__(self, processes):
        super().__init__(processes)
        shutil.copytree(
            DEPLOY / "server", self.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".env", "state")
        )
        self.state, self.url = self.folder / "state", f"mqtts://127.0.0.1:{self.port}"
        program("openssl")

    def admin(self, *arguments, exit_code=0):
        done = subprocess.run([self.folder / "admin", *arguments], capture_output=True, text=True)
        assert done.returncode == exit_code, done.stderr
        return done.stdout + done.stderr

    def environment(self):
        return dict(line.split("=") for line in (self.folder / ".env").read_text().splitlines())

    def command(self):
        moves = {
            "listener 8883": f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1",
            "/mosquitto/secrets": f"{self.state}/mosquitto",
            "/mosquitto/data": str(self.folder),
            "log_dest stdout": "log_dest stderr",  # which is not buffered
        }
        text = (self.folder / "mosquitto.conf").read_text()
        for shipped, here in moves.items():
            assert text.count(shipped) >= 1
            text = text.replace(shipped, here)
        assert text.count("\nlistener ") == 1
        (self.folder / "moved.conf").write_text(text)
        return program("mosquitto"), "-c", self.folder / "moved.conf"

    def reload(self):
        before = self.processes.log("ShippedServer").count("Reloading config")
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.processes.log("ShippedServer").count("Reloading config") > before)
