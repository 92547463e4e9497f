"""IBM's side of the wire. All of the real client runs, down to its sign-in and its retries."""

import io
import json
import os
import socket
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest
import urllib3
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

KEY = "k3y_" * 11
FIRST, SECOND = (f"crn:v1:bluemix:public:quantum-computing:us-east:a/0:{n}::" for n in (1, 2))
SNAPSHOTS = {"ibm_small": "manila", "ibm_wide": "guadalupe"}
DROP = ConnectionResetError("the line went dead")


@cache
def snapshot(device, kind):
    name = SNAPSHOTS[device]
    path = Path(fake_provider.__file__).parent / "backends" / name / f"{kind}_{name}.json"
    return json.loads(path.read_text()) | {"backend_name": device}


class Service:
    """A fault is an HTTP status or an exception, for each request whose line holds its key.

    Those in `before` stop the request, and those in `after` only spoil its reply.
    """

    def __init__(self):
        self.jobs, self.requests, self.before, self.after = {}, [], {}, {}
        self.state, self.result, self.usage = {"status": "Queued"}, None, {}
        self.devices = {FIRST: list(SNAPSHOTS)}
        self.on_job = lambda job: None
        self.read_timeouts, self.usage_of = [], {}

    def reply(self, method, url, body, headers):
        address = urlsplit(url)
        line = f"{method} {address.path.removeprefix('/api/v1')}$"
        self.requests.append(line)
        if fault := self._fault(self.before, line):
            return fault
        answer = self._answer(line, parse_qs(address.query), body, headers.get("Service-CRN"))
        return self._fault(self.after, line) or ((200, answer) if answer is not None else (404, {}))

    def _fault(self, faults, line):
        fault = next((fault for key, fault in faults.items() if key in line), None)
        if isinstance(fault, BaseException):
            raise fault
        return fault and (fault, {"errors": [{"message": f"Not today, apikey={KEY}"}]})

    def _answer(self, line, query, body, instance):
        jobs = {name: job for name, job in self.jobs.items() if job["instance"] == instance}
        match line[:-1].replace(" ", "").split("/"):
            case ["POST", "identity", "token"]:
                times = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
                return {"access_token": jwt.encode(times, KEY), "expires_in": 3600}
            case ["POST", "v3", "resources", "search"]:
                about = {"doc": {"extensions": [1]}, "service_plan_unique_id": "p", "tags": []}
                return {"items": [about | {"crn": crn, "name": crn[-3]} for crn in self.devices]}
            case ["GET", "p"]:
                return {"metadata": {"pricing": {"type": "free"}}}
            case ["GET", "instances", "usage"]:
                return self.usage_of.get(instance, self.usage)
            case ["GET", "backends"]:
                return {"devices": [{"name": name} for name in self.devices[instance]]}
            case ["GET", "backends", _, "status"]:
                return {"state": True, "status": "active"}
            case ["GET", "backends", device, kind]:
                return snapshot(device, {"configuration": "conf", "properties": "props"}[kind])
            case ["POST", "jobs"]:
                name = f"job{len(self.jobs)}"
                self.jobs[name] = json.loads(body) | {"id": name, "instance": instance}
                self.on_job(self.jobs[name])
                return self._about(self.jobs[name])
            case ["GET", "jobs"]:
                found = [self._about(j) for j in jobs.values() if query["tags"][0] in j["tags"]]
                return {"jobs": found, "count": len(found)}
            case ["GET", "jobs", name]:
                return self._about(jobs[name]) if name in jobs else None
            case ["GET", "jobs", name, "results"]:
                return self._counts(jobs[name]) if self.result is None else self.result
        raise AssertionError(f"the mock has no {line}")

    def _about(self, job):
        shown = {key: job[key] for key in ("id", "backend", "tags")}
        return shown | {"program": {"id": job["program_id"]}, "state": self.state}

    def program(self, job):
        return quantum_program_from_2_0(ParamsModel.model_validate(job["params"]))[0]

    def _counts(self, job):
        """The circuit that arrived, run without noise."""
        program, sent = self.program(job), job["params"]["quantum_program"]
        shots = SamplerV2(seed=1).run([program.items[0].circuit], shots=program.shots).result()[0]
        results = {
            name: CompressedTensorModel.from_numpy(bits.to_bool_array(order="little"))
            for name, bits in shots.data.items()
        }
        return QuantumProgramResultModel(
            data=[{"results": results, "metadata": {}}],
            metadata={"chunk_timing": []},
            passthrough_data=sent["passthrough_data"],
            semantic_role=sent["semantic_role"],
        ).model_dump_json()


@contextmanager
def mocked_ibm(folder):
    """A saved account on a host that cannot exist, in a process that can open no connection."""
    service, escapes = Service(), []

    def make_request(
        pool, connection, method, url, body=None, headers=None, retries=None, **options
    ):
        assert pool.host.endswith(".invalid")
        service.read_timeouts.append(options["timeout"].read_timeout)
        status, answer = service.reply(method, url, body, headers)
        text = answer if isinstance(answer, str) else json.dumps(answer)
        kind = {"Content-Type": "application/json"}
        return urllib3.HTTPResponse(
            io.BytesIO(text.encode()), kind, status, preload_content=False, retries=retries
        )

    def refuse(*arguments, **_):
        escapes.append(arguments)
        raise AssertionError("a test tried to use the network")

    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.lower().endswith("_proxy") or name.startswith("QISKIT_IBM_"):
                patch.delenv(name)
        patch.setenv("IAM_URL", "https://iam.ibm.invalid")
        patch.setenv("USAGE_DATA_OPT_OUT", "True")
        service.account = folder / "account.json"
        account = {"channel": "ibm_quantum_platform", "token": KEY, "url": "https://ibm.invalid"}
        service.account.write_text(json.dumps({"default-ibm-quantum-platform": account}))
        patch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(service.account))
        patch.setattr(urllib3.HTTPConnectionPool, "_make_request", make_request)
        patch.setattr(urllib3.Retry, "sleep", lambda *_: None)
        patch.setattr(socket, "getaddrinfo", refuse)
        patch.setattr(socket.socket, "connect", refuse)
        patch.setattr(socket.socket, "connect_ex", refuse)
        service.escapes = escapes
        yield service
    assert not escapes
