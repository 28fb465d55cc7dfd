"""A few lines that speak proto/plant.proto, in the place of a plant."""

import wire
import zmq

MEASURE, APPLY, STOP = range(3)


def drifting(request):
    return {"states": {"x": 0.01 * request.step, "v": 0.0}}


def reply(fields):
    return wire.pb("PlantReply")(**{"version": 1} | fields).SerializeToString()


def serve(endpoint, measure=drifting, until=lambda request: False, secret=None):
    """Answers until the run stops. `measure` gives the reply's fields, or None for no reply."""
    requests = []
    with wire.server(zmq.ROUTER, endpoint, secret) as socket:
        socket.linger = 1000
        while not requests or not (requests[-1].kind == STOP or until(requests[-1])):
            assert socket.poll(60_000), "the agent is silent"
            *envelope, body = socket.recv_multipart()
            requests.append(wire.pb("PlantRequest").FromString(body))
            fields = measure(requests[-1]) if requests[-1].kind == MEASURE else {}
            if fields is not None:
                socket.send_multipart([*envelope, reply(fields)])
    return requests
