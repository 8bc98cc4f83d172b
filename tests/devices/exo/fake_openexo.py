"""An OpenExo Teensy with the quirks of the real one, as a byte port. It records what would hurt."""

import math
import struct

from devices.exo.ports import PortLostError

LEFT, RIGHT = 0x44, 0x24
# Like rows 1 to 3 of the stock card: 15 Nm with simulated gait on.
SD_ROW = (15.0, 80.0, 50.0, 15.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)


def float32(value):
    return struct.unpack("<f", struct.pack("<f", value))[0]


class FakeOpenExo:
    def __init__(self, encoding="float32", boot_s=0.0, sides=1, exo_type=1, sensor_nm=0.0):
        self.encoding, self.sides, self.exo_type = encoding, sides, exo_type
        self.now_s = 0.0
        self.sensor_nm, self.zeroing_helps = sensor_nm, True  # what the torque sensors read at rest
        self.plugged, self.blocked, self.lose_every = True, False, 0
        self.hazards, self.frames, self.history = [], [], []
        self.reboot(boot_s)

    def reboot(self, boot_s):
        self.deaf_until_s = self.now_s + boot_s
        self.status, self.motors_on = 1, False
        self.controllers = {LEFT: 2, RIGHT: 2}
        self.parameters = {LEFT: [0.0] * 22, RIGHT: [0.0] * 22}
        self._out = b"f,ankle,??"  # the start-up text, as noise

    def open(self):
        self.read()

    def close(self):
        pass

    def read(self):
        if not self.plugged:
            raise PortLostError("unplugged")
        if self.sensor_nm > 60 and self.status in (2, 5, 6) and not self._out:
            self.say(0x16, LEFT, 4)
        data, self._out = self._out[:64], self._out[64:]
        return data

    def write(self, data):
        if not self.plugged:
            raise PortLostError("unplugged")
        for body in filter(None, data.split(b"\xc0")):
            self.frames.append((self.now_s, body))
            lost = self.lose_every and len(self.frames) % self.lose_every == 0
            if self.now_s >= self.deaf_until_s and not self.blocked and not lost:
                # The byte after an escape is always late here, so the value comes out wrong.
                self._handle(body.replace(b"\xdb\xdc", b"\xff").replace(b"\xdb\xdd", b"\xff"))
                self._audit(body)
        return not self.blocked

    def say(self, code, joint, *values):
        body = bytes([code, joint]) + b"".join(struct.pack("<h", int(100 * v)) for v in values)
        escaped = body.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        self._out += b"\xc0" + escaped + b"\xc0"

    def torque_nm(self, joint, contact_pct):
        torque, peak, rise, fall = self.parameters[joint][:4]
        x = min(100, int(contact_pct))
        if not self.motors_on or self.controllers[joint] != 4:
            return 0.0
        if x == float32(peak + fall):
            return 232196.0
        if peak - rise <= x < peak:
            s = (x - peak + rise) / rise
            return torque * (3 * s**2 - 2 * s**3)
        s = (x - peak) / fall if fall else math.inf
        return torque * (1 - 1.5 * s**2 + 0.5 * s**3) if 0 <= s < 1 else 0.0

    @property
    def peak_nm(self):
        return self.motors_on * max(values[0] for values in self.parameters.values())

    def _handle(self, body):
        code, joint = body[:2]
        layout, scale = ("<f", 1) if self.encoding == "float32" else ("<h", 100)
        payload = body[2:].ljust(12, b"\0")
        values = [float32(value / scale) for (value,) in struct.iter_unpack(layout, payload)]
        if code == 0x01:
            self.say(0x02, joint, self.controllers[joint], 0, 1.92)  # junk that needs an escape
        elif code == 0x03:
            self.say(0x04, 0, self.status)
        elif code == 0x05:
            self.say(0x06, 0, 2.19, 0, 0, self.exo_type, self.sides, *[1.92] * 66)
        elif code == 0x04:
            self.status = int(values[0])
            if self.status == 2:
                for parameters in self.parameters.values():
                    parameters[:10] = SD_ROW
        elif code == 0x08 and self.zeroing_helps:
            self.sensor_nm, self.status = 0.0, 4
        elif code in (0x0A, 0x0C):
            self.status = 5 if code == 0x0A else 6
        elif code == 0x0E:
            self.motors_on = bool(values[0])
        elif code == 0x14:
            if values[0] != self.controllers[joint]:
                self.controllers[joint] = values[0]
                self.parameters[joint][:10] = SD_ROW
            self.parameters[joint][int(values[1]) % 22] = values[2]

    def _audit(self, body):
        if b"\xdb" in body:
            self.hazards.append("an escape")
        self.history.append(tuple(self.parameters[LEFT][:4]))
        for joint in {1: (LEFT, RIGHT), 2: (LEFT,), 3: (RIGHT,)}[self.sides] * self.motors_on:
            torque, peak, rise, fall, _, simulated = self.parameters[joint][:6]
            checks = {
                "a whole peak + fall": float32(peak + fall).is_integer(),
                "torque in swing": peak - rise <= 0,
                "torque until the toe lifts": peak + fall > 100,
                "an empty or negative curve": rise <= 0 or fall <= 0 or torque < 0,
                "simulated gait": simulated,
            }
            self.hazards += [name for name, found in checks.items() if found]
