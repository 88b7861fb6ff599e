"""A private authority, and real servers that use its certificates."""

import getpass
import json
import ssl
import subprocess
import urllib.parse
import urllib.request

import trustme

from tests.support.servers import InfluxDB, Mosquitto, program

PASSWORD = "pä$$ word"


class Authority:
    def __init__(self, folder):
        folder.mkdir()
        self.folder, self._ca = folder, trustme.CA()
        self.ca_file = str(folder / "ca.pem")
        self._ca.cert_pem.write_to_path(self.ca_file)

    def issue(self, name="127.0.0.1", **dates):
        """As the site file's keys."""
        issued = self._ca.issue_cert(name, **dates)
        files = {"cert_file": str(self.folder / f"{name}.pem"), "key_file": str(self.folder / f"{name}.key")}
        issued.cert_chain_pems[0].write_to_path(files["cert_file"])
        issued.private_key_pem.write_to_path(files["key_file"])
        return files


class TlsMosquitto(Mosquitto):
    """Lets in the user "gw" alone."""

    def __init__(self, processes, authority, *, asks_for_certificate=False, **certificate):
        super().__init__(processes)
        self._files = authority.issue(**certificate) | {"ca_file": authority.ca_file}
        self._asks = str(asks_for_certificate).lower()

    def command(self):
        self.url = f"mqtts://127.0.0.1:{self.port}"
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", self.folder / "passwords", "gw", PASSWORD], check=True)
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} 127.0.0.1",
            f"password_file {self.folder}/passwords",
            f"require_certificate {self._asks}",
            *(f"{key.replace('_', '')} {path}" for key, path in self._files.items()),
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        return program("mosquitto"), "-c", self.folder / "mosquitto.conf"


class TlsInfluxDB(InfluxDB):
    def __init__(self, processes, authority):
        super().__init__(processes)
        self.url, files = f"https://127.0.0.1:{self.port}", authority.issue()
        self.http_settings = f"""auth-enabled = true
            https-enabled = true
            https-certificate = {json.dumps(files["cert_file"])}
            https-private-key = {json.dumps(files["key_file"])}"""
        verifying = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=authority.ca_file))
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), verifying)

    def http(self, path, body=None, **query):
        with self._opener.open(f"{self.url}{path}?{urllib.parse.urlencode(query)}", body, timeout=60) as reply:
            return reply.read().decode()
