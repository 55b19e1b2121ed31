"""Random operations on all five chips under random faults, with the promises checked after each.

usage: python -m tests.faults.storm OPERATIONS [FIRST_SEED]
"""

import random
import signal
import sys
from collections import Counter
from functools import partial

from isl_drivers import (
    EL5625,
    ISL24201,
    ISL78419,
    ISL97635A,
    ISL97649A,
    BacklightSettings,
    IslError,
)
from isl_drivers.sim import DCPModel, EL5625Model, ISL24201Model, ISL97635AModel, Simulator
from tests.support import BUS_ERRNOS, interrupt

LOWEST, HIGHEST = 40, 200
OPERATIONS_PER_SEED = 1000


class Storm:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.trace = []
        self.sim = sim = Simulator(strict=False, trace=self.trace.append)
        self.tally = Counter()
        self.dcps = DCPModel(ivr=90), DCPModel()
        # Of every four seeds, one has other bits in an ACR, and one has an ACR that cannot be read.
        self.dcps[0].acr_other_bits = 0x55 * (seed % 4 == 1)
        self.dcps[1].acr_readable = reads_back = seed % 4 != 2
        self.sink, self.led, self.buffer = ISL24201Model(), ISL97635AModel(), EL5625Model()
        first = sim.i2c(1).attach(self.dcps[0], self.sink, self.led)
        second = sim.i2c(2).attach(self.dcps[1])
        limits = {"vcom_min": LOWEST, "vcom_max": HIGHEST}
        self.gamma = EL5625(sim.spi().attach(self.buffer), **limits)
        self.backlight = ISL97635A(first, enable_pin=first.pin(self.led, "en"))
        self.outputs = [
            (ISL97649A(first, **limits), self.dcps[0]),
            (ISL78419(second, **limits, acr_reads_back=reads_back), self.dcps[1]),
            (ISL24201(first, **limits, wp_pin=first.pin(self.sink, "wp")), self.sink),
            (self.gamma.vcom, self.buffer),
        ]
        self.stale_gamma = set()  # what the EL5625 has lost without its driver knowing
        for model in self.dcps:
            model.exchange = partial(self.watch, model.exchange)

    def watch(self, exchange, address, sent, read):
        """Note a DCP data write that comes just after a power loss, as it reaches the EEPROM."""
        writes_data = len(sent) == 2 and sent[0] == 0
        self.in_window |= writes_data and self.sim.transfers in self.lost_power_before
        return exchange(address, sent, read)

    def step(self):
        self.trace.clear()
        self.sim.violations.clear()
        self.disturb()
        self.lost_power_before, self.in_window = [], False  # the numbers of the transfers
        self.faults = self.random.choice([0, 0, 1, 1, 1, 2, 5])
        self.kinds = [self.inject() for _ in range(self.faults)]
        writes = [model.eeprom_writes for _, model in self.outputs[:3]]
        self.storing, self.may_store = None, []
        stored = [model.ivr for model in self.dcps]
        self.random.choice([self.vcom, self.vcom, self.light, self.table])()
        self.sim.cancel_events()
        self.check_the_bus(writes)
        for model, before in zip(self.dcps, stored, strict=True):
            assert model.ivr in [before, *(self.may_store if model is self.storing else ())]

    def disturb(self):
        roll = self.random.random()
        if roll < 0.03:
            self.power_cycle()
        elif roll < 0.06:
            self.sink.wp_stuck_low = self.random.random() < 0.3
            self.dcps[0].supply_low = self.random.random() < 0.2
            self.sim.clock.sleep(0.5)  # or a finished write would count as running again
            self.dcps[1].write_time_s = self.random.choice([0.025, 0.04, 0.3])
            self.led.dead_strings = self.random.choice([0, 0, 0b101])
            self.sim.nack_errno = self.random.choice(BUS_ERRNOS[:4])

    def power_cycle(self):
        self.sim.power_cycle()
        self.stale_gamma = set(range(19))

    def brownout(self):
        self.lost_power_before.append(self.sim.transfers)
        self.traced_before_loss = len(self.trace)
        self.power_cycle()

    def inject(self):
        at = self.random.randint(1, self.random.choice([3, 8, 24]))
        kind = self.random.choice(["fail", "fail", "lose", "lose", "power", "raise", "signal"])
        if kind in ("fail", "lose"):
            getattr(self.sim, f"{kind}_in")(at, self.random.choice(BUS_ERRNOS))
        elif kind == "power":
            self.sim.at_transfer(at, self.brownout)
        else:
            action = interrupt if kind == "raise" else lambda: signal.raise_signal(signal.SIGINT)
            self.sim.at_transfer(at, action, after=self.random.random() < 0.5)
        return kind

    def attempt(self, call, *arguments):
        """The result in a list, which is empty if the call failed."""
        try:
            result = [call(*arguments)]
        except (IslError, KeyboardInterrupt) as error:
            self.tally[getattr(error, "kind", "interrupted")] += 1
            return []
        self.tally["ok"] += 1
        return result

    def vcom(self):
        output, model = self.random.choice(self.outputs)
        code = self.random.choice(
            [self.random.randint(20, 220), 128, getattr(model, "ivr", HIGHEST)]
        )
        verb = self.random.choice(["set", "set", "step", "get", "store", "store live"])
        if verb.startswith("store") and model is not self.buffer:
            self.storing = model
            with output.state() as state:  # after an error, the live code is the last one asked for
                self.may_store = (
                    [code] if verb == "store" else [model.vcom, state.wanted.get("vcom")]
                )
            held = getattr(model, "ivr", None), model.eeprom_writes
            rewrite = self.random.random() < 0.2
            store = partial(output.store, rewrite=rewrite)
            for result in self.attempt(store, code if verb == "store" else None):
                assert (
                    getattr(model, "ivr", getattr(model, "eeprom", None))
                    == result.code
                    == model.vcom
                )
                is_due = rewrite or held[0] != result.code
                assert model.eeprom_writes - held[1] == is_due or self.lost_power_before
        elif verb == "get":
            before = model.vcom
            for result in self.attempt(output.get_code):
                assert result == model.vcom or 18 in self.stale_gamma
                assert self.faults or model.vcom == before
        else:
            value = f"{self.random.randint(-9, 9):+}" if verb == "step" else code
            for result in self.attempt(output.set, value):
                assert model.vcom == result
                assert verb == "step" or result == code
                self.stale_gamma -= {18} if model is self.buffer else set()
        if (
            isinstance(model, DCPModel)
            and self.trace
            and self.faults < 3
            and not self.lost_power_before
        ):
            assert model.acr == 0x80

    def table(self):
        table = {self.random.randrange(18): self.random.randrange(2100) for _ in range(3)}
        if self.attempt(self.gamma.set, table):
            assert all(self.buffer.codes[channel] == code for channel, code in table.items())
            self.stale_gamma -= table.keys()
        for channel, code in enumerate(self.gamma.get_codes().values()):
            assert code in (None, self.buffer.codes[channel]) or channel in self.stale_gamma

    def light(self):
        choices = {
            "on": self.random.random() < 0.7,
            "mode": self.random.choice(["smbus", "smbus", "dpst", "pwmi"]),
            self.random.choice(["brightness", "brightness", "level"]): self.random.randrange(260),
            "current": self.random.randrange(256),
            "channels": self.random.sample(range(6), self.random.randint(1, 6)),
            "switching_frequency": self.random.choice([600e3, 1.2e6]),
        }
        chosen = dict(self.random.sample(list(choices.items()), self.random.choice([1, 1, 2, 6])))
        led = self.led
        before, was_pwmi, led.peak = led.brt * led.dc * (led.ctl & 1), led.ctl & 2, 0
        if not self.attempt(self.backlight.configure, BacklightSettings(**chosen)):
            self.attempt(self.random.choice([self.backlight.status, self.backlight.retry_channels]))
            return
        self.sim.cancel_events()
        if not self.lost_power_before:
            assert led.peak <= max(before, led.brt * led.dc * (led.ctl & 1)) or was_pwmi
        elif self.lost_power_in_last_look():
            self.backlight.check_power_loss(), self.backlight.sync()  # as the monitor would
        assert chosen.get("on") in (None, bool(led.ctl & 1))
        assert chosen.get("mode") in (None, {0: "dpst", 2: "pwmi", 4: "smbus"}[led.ctl & 6])
        assert chosen.get("brightness") in (None, led.brt)
        assert chosen.get("switching_frequency") in (None, 1.2e6 if led.config & 4 else 600e3)
        if "current" in chosen:
            fine = self.backlight.settings().level is not None
            assert led.dc <= chosen["current"] if fine else led.dc == chosen["current"]
        if "channels" in chosen and led.ctl & 1:  # the mask reads back only while lit
            assert led.mask == sum(1 << string for string in chosen["channels"])

    def lost_power_in_last_look(self):
        """Whether the power went after the writes were verified, as the light's status was read."""
        after = self.trace[self.traced_before_loss :]
        from_the_loss = self.trace[max(self.traced_before_loss - 1, 0) :]
        reads_status = any(each.text.startswith("w1@0x2c 0x02") for each in from_the_loss)
        return reads_status and not any(each.is_write for each in after)

    def check_the_bus(self, writes_before):
        frames = [transfer.text.split(" ->")[0].split() for transfer in self.trace]
        for frame in frames:
            if frame[:2] == ["w2@0x28", "0x00"]:
                assert LOWEST <= int(frame[2], 16) <= HIGHEST
            elif frame[0] in ("w1@0x4e", "w1@0x4f"):
                assert LOWEST <= int(frame[1], 16) & 0xFE | (frame[0] == "w1@0x4f") <= HIGHEST
        assert self.buffer.vcom is None or LOWEST <= self.buffer.vcom <= HIGHEST

        # A dip just before a DCP's data write spends a write cycle, and its repair another.
        after_loss, in_window = self.lost_power_before, self.in_window
        self.tally["mended dips"] += (
            in_window
            and self.storing is None
            and any(
                model.eeprom_writes > count
                for model, count in zip(self.dcps, writes_before, strict=False)
            )
        )
        for (_, model), count in zip(self.outputs, writes_before, strict=False):
            allowed = (model is self.storing) + (
                2 * len(after_loss) if in_window and model is not self.sink else 0
            )
            assert model.eeprom_writes - count <= allowed
        excused = ["25 ms"] * in_window + ["program frame differs"] * bool(after_loss)
        assert [
            rule for rule in self.sim.violations if not any(words in rule for words in excused)
        ] == []
        if in_window or self.faults > 1:
            self.sim.clock.sleep(0.5)  # let a write that nobody could wait for end


def run(operations, first_seed=0):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    tally = Counter()
    for seed in range(first_seed, first_seed + operations // OPERATIONS_PER_SEED):
        storm = Storm(seed)
        for index in range(OPERATIONS_PER_SEED):
            try:
                storm.step()
            except AssertionError as error:
                error.add_note(
                    f"seed {seed}, operation {index}:\n" + "\n".join(map(str, storm.trace))
                )
                raise
        tally += storm.tally
    return tally


if __name__ == "__main__":
    print(dict(run(*map(int, sys.argv[1:])).most_common()))
