"""The plant's side of proto/plant.proto, without sockets."""

from importlib.resources import files
from typing import Any

from google.protobuf import descriptor_pb2, message_factory
from google.protobuf.message import DecodeError

from dempc._plant import Plant

VERSION = 1

# Unlike generated code, a descriptor suits every version of the protobuf package. To renew it:
#   protoc -Iproto --descriptor_set_out=python/dempc/plant.binpb plant.proto
_descriptors = descriptor_pb2.FileDescriptorSet.FromString((files("dempc") / "plant.binpb").read_bytes())
_messages = message_factory.GetMessages(_descriptors.file)
PlantRequest: Any = _messages["dempc.pb.PlantRequest"]
PlantReply: Any = _messages["dempc.pb.PlantReply"]


def refusal(cause: str) -> bytes:
    return bytes(PlantReply(version=VERSION, error=cause).SerializeToString())


class Conversation:
    """Answers one agent's requests, any of which may come twice."""

    def __init__(self, plant: Plant, agent: str | None) -> None:
        self._plant = plant
        self._agent = agent
        self._applied: tuple[int, dict[str, float]] | None = None
        self.sample_time = 0.0
        self.realtime = False
        self.stopped = False

    def answer(self, message: bytes) -> bytes:
        try:
            request = PlantRequest.FromString(message)
        except DecodeError:
            return refusal("that is not a PlantRequest")
        if request.version != VERSION:
            return refusal(f"this plant speaks version {VERSION} of the protocol, not {request.version}")
        self._agent = self._agent or request.agent
        if request.agent != self._agent:
            return refusal(f"this plant belongs to {self._agent}, not to {request.agent}")
        self.sample_time, self.realtime = request.sample_time, request.realtime
        self._plant._dempc_sample_time, self._plant._dempc_realtime = self.sample_time, self.realtime
        reply = PlantReply(version=VERSION)
        if request.kind == PlantRequest.MEASURE:
            self._measure(request, reply)
        elif request.kind == PlantRequest.APPLY:
            self._apply(request)
        elif request.kind == PlantRequest.STOP:
            self.stopped = True
        else:
            return refusal(f"this plant knows no request of kind {request.kind}")
        return bytes(reply.SerializeToString())

    def forget_inputs(self) -> None:
        """After the plant has been made safe, even a repeated input is new to it."""
        self._applied = None

    def _catch_up(self, time: float) -> None:
        plant = self._plant
        if time > plant.time:
            if plant.inputs:
                plant.advance(plant.time, time)
            plant.time = time

    def _measure(self, request: Any, reply: Any) -> None:
        self._catch_up(request.time)
        reply.states.update({name: float(value) for name, value in self._plant.measure().items()})
        reply.parameters.update({name: float(value) for name, value in self._plant.parameters().items()})
        for signal, (times, values) in self._plant.forecasts().items():
            reply.forecasts[signal].times.extend(map(float, times))
            reply.forecasts[signal].values.extend(map(float, values))

    def _apply(self, request: Any) -> None:
        self._catch_up(request.time)  # in case this step's measurement was skipped
        inputs = dict(request.inputs)
        self._plant.stationary = dict(request.stationary)
        if self._applied != (request.step, inputs):
            self._applied = (request.step, dict(inputs))
            self._plant.inputs = inputs
            self._plant.apply(inputs)
