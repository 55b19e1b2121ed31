"""Random histories of a whole board, checked against the oracle.

Several processes and a monitor work on the board through bus errors, power losses, reboots, swaps
of the panel, edits of the board file, restarts of the service and measurements that are killed.
Each history ends with a cold boot, which shows whether anything saved or stored was lost.

usage: python -m tests.faults.histories HISTORIES [FIRST_SEED]
"""

import copy
import itertools
import math
import random
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import tomli_w

from isl_drivers import (
    EL5625,
    ISL24201,
    ISL78419,
    ISL97635A,
    BacklightSettings,
    Board,
    InputError,
    IslError,
)
from isl_drivers.board.monitor import Monitor
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.vcom import sweep
from isl_drivers.selftest import selftest
from isl_drivers.sim import Simulator
from tests.faults.oracle import COLD_LIGHT, UNSURE, Oracle, Vcom, codes_of, light_of
from tests.support import BUS_ERRNOS

STEPS = 20
CHANNELS = "ABC"


class Killed(BaseException):
    """Unwinds a process that has been killed. All that it does on the way out is undone."""


class History:
    def __init__(self, seed, folder):
        self.random = random.Random(seed)
        self.log, self.tally, self.requests = [], Counter(), itertools.count()
        self.now_ns = 0
        self.path = Path(folder, "board.toml")
        Path(folder, "saved.toml").unlink(missing_ok=True)
        self.devices = self.pick_devices()
        own = {"light": COLD_LIGHT, "gamma": {}, "pmic": {"vcom": None}, "sink": {"vcom": None}}
        self.oracles = {
            name: Oracle(table, own[name], is_table=name == "gamma")
            for name, table in self.write_board().items()
        }
        # Not strict, as after a dip no driver can know that a PMIC is busy. `settle` checks the rest.
        self.sim = sim = Simulator(strict=False, trace=lambda each: self.log.append(f"    {each}"))
        self.buses = [sim.i2c(1), sim.i2c(2), sim.spi()]
        sim.folder = folder  # for the saved settings alone, as the buses are made already
        self.start_processes()
        for name, cell in (("pmic", "ivr"), ("sink", "eeprom")):
            if name in self.oracles:
                setattr(sim[name], cell, self.random.choice([128, 170]))
                self.intercept(sim[name])
        self.intercept(sim["light"])
        self.sleep, sim.clock.sleep = sim.clock.sleep, self.let_others_run
        self.stores, self.ceiling, self.depth, self.brownout_at = Counter(), 0, 0, None
        self.measuring, self.at_death = False, None
        self.dips, self.stored = 0, self.eeprom()
        self.power_cycle()
        self.sink_codes = {sim["sink"].eeprom}

    def some(self, table):
        return {key: value for key, value in table.items() if self.random.random() < 0.5}

    def pick_devices(self):
        devices = {
            "gamma": {"chip": "EL5625", "spi": "/dev/spidev0.0"},
            "sink": {"chip": "ISL24201", "i2c": 1} | self.some({"wp_gpio": "WP"}),
            "light": {"chip": "ISL97635A", "i2c": self.random.choice([1, 2])},
        }
        if self.random.random() < 0.8:
            devices["pmic"] = {"chip": "ISL78419", "i2c": 1} | self.some({"reset_gpio": "RST"})
        return devices

    def write_board(self):
        """Write a board file with random settings, and return them as the oracles take them."""
        dim = self.random.choice([("brightness", 102), ("level", 200), ("level", 27000)])
        light = self.some({"mode": "smbus", "current": 200, "channels": (0, 1, 2, 3)})
        gamma = {"A": self.random.choice([5, 50]), "B": 6}
        # The frequency keeps the chip off its power-up values, so a reset always shows.
        tables = {"light": {"on": True, "switching_frequency": 600e3, dim[0]: dim[1], **light}}
        tables["gamma"] = {"gamma": gamma}
        settings = {"gamma": gamma, "light": {"on": True, "dim": dim, **light}}
        for name in [name for name in ("sink", "pmic") if name in self.devices]:
            tables[name] = self.some({"vcom": self.random.choice([50, 60])})
            settings[name] = {key: Vcom(code) for key, code in tables[name].items()}
        text = tomli_w.dumps({"format": 1, "devices": self.devices, "settings": tables})
        self.path.write_text(text), self.log.append(f"board file {tables}")
        return settings

    def open_board(self):
        return Board.open(self.path, simulate=self.sim)

    def start_processes(self):
        self.boards, self.monitor = (
            [self.open_board(), self.open_board()],
            Monitor(self.open_board()),
        )
        keys = {name: device.keys for name, device in self.boards[0].config.devices.items()}
        first, sink = self.buses[0], self.sim["sink"]
        self.bare = {
            "pmic": ISL78419(first),
            "sink": ISL24201(
                first, wp_pin=first.pin(sink, "wp") if len(keys["sink"]) > 1 else None
            ),
            "gamma": EL5625(self.buses[2]),
            "light": ISL97635A(self.sim.i2c(keys["light"]["i2c"])),
        }

    def run(self):
        with patch("time.monotonic_ns", self.tick):
            self.boot()
            for _ in range(STEPS):
                self.step()
            self.settle()
            self.depth = 9  # nobody else acts
            self.reboot(is_cold=True), self.settle()

    def tick(self):
        self.now_ns += 1000
        return self.now_ns

    # The world

    def step(self):
        upsets = [self.power_cycle, self.replug, self.inject, self.inject, self.poll]
        acts = [self.vcom, self.vcom, self.store, self.gamma, self.light, self.dim, self.read]
        board_acts = [self.save, self.save, self.forget]
        board_acts += [self.apply, self.restore, self.power] * (not self.booting)
        rare = [self.reboot, self.settle, self.settle, self.swap, self.edit] * (not self.depth)
        rare += [self.restart] * (not self.depth)
        rare += [self.measure] * 2 * (not (self.depth or self.booting))
        self.random.choice(upsets + acts * 2 + board_acts + rare)()

    def power_cycle(self):
        self.log.append("power cycle")
        self.sim.power_cycle()

    def swap(self):
        self.log.append("swap"), self.tally.update(["swap"])
        self.sim["sink"].eeprom = self.random.choice([128, 170, 90])
        self.sink_codes.add(self.sim["sink"].eeprom)  # it cannot be read, so a swap may not show
        if "pmic" in self.oracles:
            self.stored = self.sim["pmic"].ivr = self.random.choice([128, 170, 90])
        self.power_cycle()

    def edit(self):
        self.tally["edit"] += 1
        for name, table in self.write_board().items():
            self.oracles[name].edit(table)
        self.boards = [self.open_board(), self.open_board()]
        if not self.monitor_is_idle or self.random.random() < 0.5:
            self.log.append("reload")
            self.monitor.reload(self.monitor.board.reopen())
            self.monitor_is_idle = False
        self.raise_ceiling()

    def replug(self):
        bus = self.random.choice(self.buses)
        bus.unplugged = not bus.unplugged and self.random.random() < 0.5
        self.log.append(f"{bus.name} unplugged: {bus.unplugged}")

    def inject(self):
        at, kind = self.random.randint(1, 12), self.random.choice(["fail", "lose", "power"])
        self.log.append(f"{kind} in {at}")
        if kind == "power":
            self.brownout_at = self.sim.transfers + at
        for later in range(0 if kind == "power" else self.random.choice([1, 1, 2, 4, 9])):
            getattr(self.sim, f"{kind}_in")(at + later, self.random.choice(BUS_ERRNOS))

    def intercept(self, model):
        """Cut the power at a transfer.

        The exceptions: as the light goes on, which flashes; as an ISL24201 is programmed; and as a
        PMIC is written by a measurement, which may be killed before it has mended the EEPROM.
        """
        exchange = model.exchange

        def guarded(address, sent, read):
            is_dip = address == 0x28 and len(sent) == 2 and sent[0] == 0
            lights = address == 0x2C and len(sent) == 2 and sent[0] == 1
            programs = address > 0x4D and sent and not sent[0] & 1
            due = self.brownout_at and self.sim.transfers >= self.brownout_at
            if due and not ((is_dip and self.measuring) or lights or programs):
                self.brownout_at, self.dips = None, self.dips + is_dip
                self.power_cycle()
            return exchange(address, sent, read)

        model.exchange = guarded

    def let_others_run(self, seconds):
        """Stands in for the clock's sleep: if no bus is locked, another process may take a step."""
        self.sleep(seconds)
        free = not any(bus._locked for bus in self.buses)
        if free and self.depth < 2 and self.random.random() < 0.25:
            self.depth += 1
            self.step()
            self.depth -= 1

    def reboot(self, *, is_cold=False):
        if is_cold or self.random.random() < 0.5:
            self.power_cycle()
        self.log.append("reboot")
        self.sim.reboot()
        # Its EEPROM is unreadable, so what it has now may stay.
        self.sink_codes = {self.sim["sink"].dac, self.sim["sink"].eeprom}
        for oracle in self.oracles.values():
            oracle.keep(map(oracle.applying, oracle.states))
        self.start_processes()
        self.boot()

    def boot(self):
        self.switched_off = False
        self.booting = True  # until the chips are set, a step has nothing to go by
        self.depth += 1
        for _ in range(self.random.randrange(3)):
            self.read()
        self.raise_ceiling()
        self.log.append("boot")
        events = self.monitor.restore(wait_s=0.2)
        self.booting, self.monitor_is_idle = any(event.kind == "error" for event in events), False
        self.depth -= 1

    def restart(self):
        def start():
            events = self.monitor.restore(wait_s=0.2)
            return SimpleNamespace(errors=[each.device for each in events if each.kind == "error"])

        self.monitor, self.monitor_is_idle = Monitor(self.open_board()), False
        self.request("restart", self.each("resuming"), start, waits=True)

    def poll(self):
        if not self.depth:  # the monitor may be the one that is waiting
            self.log.append("poll")
            self.monitor.poll()

    # The processes

    def driver(self, name):
        # A bare driver knows no board file, so use it only once those settings have been requested.
        return self.random.choice([*self.boards, *[self.bare] * (not self.booting)])[name]

    def each(self, change):
        return {name: getattr(oracle, change) for name, oracle in self.oracles.items()}

    def request(self, text, changes, call, *, waits=False):
        """Make a call, and tell the oracles of its `changes` and of whether it took effect.

        A call that does not raise may return an `Outcome`, which names the devices that failed.
        Returns True if it took effect, False if it did not, and None if that is unknown.
        """
        request = next(self.requests)
        self.log.append(text)
        for name, change in changes.items():
            is_delayed = waits and self.boards[0].devices[name].bus.unplugged
            self.oracles[name].begin(request, change, is_delayed=is_delayed)
        self.raise_ceiling()
        try:
            failed, counts = getattr(call(), "errors", ()), True
        except IslError as error:
            failed, counts = (), False if isinstance(error, InputError) else None
            self.tally[error.kind] += 1
        self.log.append(f"  counts: {counts} {list(failed)}")
        self.tally[text.split()[0]] += bool(counts)
        for name in changes:
            self.oracles[name].end(request, counts=None if name in failed else counts)
        return counts

    def issue(self, text, name, settings, call):
        return self.request(text, {name: self.oracles[name].setting(settings)}, call)

    def pick_vcom(self):
        name = self.random.choice([name for name in ("pmic", "sink") if name in self.oracles])
        return (
            name,
            self.driver(name),
            self.random.choice([128, 170, 50, self.random.randrange(256)]),
        )

    def eeprom(self):
        return self.sim["pmic"].ivr if "pmic" in self.oracles else None

    def codes(self, name, wanted):
        owns = [self.eeprom()] if name == "pmic" else self.sink_codes
        return {code for own in owns for code in codes_of(wanted["vcom"], own)}

    def can_step(self, name):
        """Whether the oracle can know where a step begins."""
        oracle = self.oracles[name]
        is_stale = any(state.stale for state in oracle.states)
        return not (self.booting or self.measuring or is_stale or oracle.delayed)

    def vcom(self):
        name, chip, code = self.pick_vcom()
        oracle, panel = self.oracles[name], self.eeprom() if name == "pmic" else None
        is_step = self.can_step(name) and self.random.random() < 0.4
        is_step &= all(len(self.codes(name, oracle.wanted(state))) == 1 for state in oracle.states)
        if is_step:
            self.brownout_at = None  # or the oracle could not know where the step began

        def new(wanted):
            return {
                "vcom": Vcom(
                    min(min(self.codes(name, wanted)) + 3, 255) if is_step else code, panel
                )
            }

        text, value = (f"step {name}", "+3") if is_step else (f"set {name} {code}", code)
        if self.issue(text, name, new, lambda: chip.set(value)) is None and name == "pmic":
            unsure = [
                state._replace(set={"vcom": vcom._replace(panel=UNSURE)})
                for state in oracle.states
                if (vcom := state.set.get("vcom"))
            ]
            oracle.keep([*oracle.states, *unsure])

    def store(self):
        name, chip, code = self.pick_vcom()
        oracle, is_bare = self.oracles[name], chip is self.bare[name]
        self.stores[name] += 1
        # A bare driver has no files, so its store lasts only as a request does.
        change = oracle.setting(lambda _: {"vcom": None}) if is_bare else oracle.storing
        counts = self.request(f"store {name} {code}", {name: change}, lambda: chip.store(code))
        if name == "pmic":
            assert (
                self.eeprom()
                in {True: [code], False: [self.stored], None: [code, self.stored]}[counts]
            )
            self.stored = self.eeprom()
        else:
            self.sink_codes = {code} if counts else {*self.sink_codes, self.sim["sink"].eeprom}

    def gamma(self):
        chip, channel = self.driver("gamma"), self.random.choice(CHANNELS)
        table = {channel: self.random.choice([5, 6, self.random.randrange(2048)])}
        self.issue(f"gamma {table}", "gamma", lambda _: table, lambda: chip.set(table))

    def light(self):
        choices = {
            "on": self.random.random() < 0.7,
            "mode": self.random.choice(["smbus", "smbus", "dpst", "pwmi"]),
            "current": self.random.choice([255, 200, self.random.randint(1, 255)]),
            "channels": tuple(sorted(self.random.sample(range(6), self.random.randint(1, 6)))),
        }
        chosen = dict(self.random.sample(list(choices.items()), self.random.choice([1, 1, 2])))
        chip, settings = self.driver("light"), BacklightSettings(**chosen)
        self.issue(f"light {chosen}", "light", lambda _: chosen, lambda: chip.configure(settings))

    def dim(self):
        chip, fade_s = self.driver("light"), self.random.choice([0, 0.1])
        key, top = self.random.choice([("brightness", 255), ("level", 65535)])
        code = self.random.choice(
            [0, top, 102, self.random.randint(1, 200), self.random.randint(1, top)]
        )
        relative = self.can_step("light") and self.random.random() < 0.4

        def dimmed(wanted):
            kind, before = wanted["dim"]
            share = before / (65535 if kind == "level" else 255)
            return {"dim": (key, min(round(share * top) + 20, top) if relative else code)}

        call = getattr(chip, f"set_{key}")
        value = "+20" if relative else code
        text = f"{'fade' if fade_s else 'dim'} {key} {value}"
        self.issue(text, "light", dimmed, lambda: call(value, fade_s=fade_s))

    def measure(self):
        """Run a measurement, and kill it. The oracles hear nothing of it: a trial is no request."""
        board = Board.open(self.boards[0].config, simulate=self.sim)  # a process of its own
        name, _, code = self.pick_vcom()
        chip, gamma = board[name], board["gamma"]
        kind = self.random.choice(["sweep", "calibration", "selftest"])

        def calibration():
            with chip.hold(), gamma.hold(), Bench(None, backlights=[board["light"]]).lit():
                with suppress(IslError):
                    for _ in range(2):
                        chip.set_code(self.random.randrange(256))
                        gamma.set({self.random.choice(CHANNELS): self.random.randrange(2048)})
                        self.sim.clock.sleep(0.1)
                self.kill()

        def last_sample(sample):
            if sample.code != code:
                self.kill()

        run, transfers = {
            "sweep": (
                lambda: sweep(chip, [code, code ^ 1], settle_s=0.1, on_sample=last_sample),
                16,
            ),
            "calibration": (calibration, 50),
            "selftest": (lambda: selftest(board), 300),
        }[kind]
        self.log.append(f"{kind} of {name}")
        self.ceiling = 255 * 255 if kind == "calibration" else self.ceiling
        self.sim.at_transfer(
            self.random.randint(1, transfers), self.kill, after=self.random.random() < 0.5
        )
        self.measuring = True
        with suppress(Killed, IslError):
            run()
        self.measuring = False
        if self.at_death:
            self.tally[f"killed-{kind}"] += 1
            self.undo_since_death()

    def kill(self):
        """Kill the measuring process, unless it has ended or another process is at work just now."""
        if self.measuring and not (self.depth or self.at_death):
            self.log.append("killed")
            self.at_death = (
                [(vars(model), dict(vars(model))) for model in self.sim.models.values()],
                copy.deepcopy([bus._chip_states for bus in self.buses]),
                len(self.log),
                self.brownout_at,
            )
            self.sim["gamma"].codes = list(self.sim["gamma"].codes)
            self.depth += 9  # nobody else acts
            raise Killed

    def undo_since_death(self):
        models, states, lines, self.brownout_at = self.at_death
        for now, then in models:
            now.update(then)
        for bus, state in zip(self.buses, states, strict=True):
            bus._chip_states = state
        del self.log[lines:]
        self.at_death, self.depth = None, self.depth - 9

    def read(self):
        board, bare = self.random.choice(self.boards), self.bare
        calls = [lambda name=name: board.report(name) for name in board]
        calls += [bare["light"].status, bare["light"].settings, bare["sink"].get_code]
        calls += [bare["pmic"].get_code, bare["pmic"].get_stored_code] * ("pmic" in self.oracles)
        self.request("read", {}, self.random.choice(calls))

    def save(self):
        board = self.random.choice(self.boards)
        self.depth += 9  # the oracle takes a save for one moment, so nobody else acts in its waits
        self.request("save", self.each("saving"), lambda: board.save(check=False))
        self.depth -= 9

    def forget(self):
        board, name = self.random.choice(self.boards), self.random.choice(list(self.oracles))
        key = self.random.choice([None, "level", "current"] if name == "light" else [None])
        change = self.oracles[name].forgetting([{"level": "dim"}.get(key, key)] if key else [])
        self.request(
            f"forget {name} {key}", {name: change}, lambda: board.forget(key or (), devices=[name])
        )

    def apply(self):
        board, defaults = self.random.choice(self.boards), self.random.random() < 0.3
        self.request(
            "defaults" if defaults else "apply",
            self.each("showing_the_board_file" if defaults else "applying"),
            lambda: board.apply(defaults=defaults, check=False),
        )

    def restore(self):
        board, keep = self.random.choice(self.boards), self.random.random() < 0.5
        self.request(
            "resume" if keep else "restore",
            self.each("resuming" if keep else "applying"),
            lambda: board.restore(wait_s=0.2, keep_changes=keep, check=False),
            waits=True,
        )

    def power(self):
        board = self.random.choice(self.boards)
        if self.switched_off and self.random.random() < 0.5:
            return self.power_on(board)
        self.switched_off = True
        self.request("off", {}, lambda: board.power_off(check=False))
        return None

    def power_on(self, board):
        self.request(
            "on", self.each("resuming"), lambda: board.power_on(wait_s=0.2, check=False), waits=True
        )

    # The verdict

    def raise_ceiling(self):
        """Allow the backlight to be as bright as any state that may now be wanted."""
        oracle = self.oracles["light"]
        lit = [light for state in oracle.states for light in oracle.possible(state) if light["on"]]
        for wanted in lit:
            kind, code = wanted["dim"]
            rounding = math.ceil(code / 257) / 2 if kind == "level" else 0  # half a step of current
            self.ceiling = max(self.ceiling, light_of(wanted) * 1.005 + max(rounding, 1))

    def settle(self):
        """End every fault, let the monitor catch up, and check the chips against the oracles."""
        self.sim.cancel_events()
        self.brownout_at = None
        self.now_ns += 10**10  # for a fade whose process lost its bus
        self.sleep(10)
        for bus in self.buses:
            bus.unplugged = False
        self.log.append("settle")
        self.depth += 9  # nobody else acts
        if self.switched_off:
            self.boards[0].power_off(), self.monitor.poll()
            assert not self.sim["light"].ctl & 1, "lit while off"
            self.power_on(self.boards[1])
        self.switched_off = False
        self.monitor.poll(), self.monitor.poll()
        transfers = len(self.log)
        assert self.monitor.poll() == []
        assert not [line for line in self.log[transfers:] if " r1@" not in line], "still writing"
        self.depth -= 9
        for name, oracle in self.oracles.items():
            matching = [
                state
                for state in oracle.states
                if any(self.holds(name, wanted) for wanted in oracle.possible(state))
            ]
            assert matching, f"{name} is {vars(self.sim[name])}, not one of {oracle.states}"
            oracle.states = matching
            mended = 4 * self.dips * (name == "pmic")  # the stray write, and three tries to undo it
            assert self.sim[name].eeprom_writes <= self.stores[name] + mended, "a burn"
        assert self.eeprom() == self.stored, "the stored code is lost"
        assert [rule for rule in self.sim.violations if not (self.dips and "25 ms" in rule)] == []
        self.monitor_is_idle = True
        assert self.sim["light"].peak <= self.ceiling, "a flash"
        self.booting, self.ceiling, self.sim["light"].peak = False, 0, 0
        self.raise_ceiling()

    def holds(self, name, wanted):
        """Whether a chip's model has the `wanted` settings."""
        model = self.sim[name]
        if name == "gamma":
            return all(model.codes[CHANNELS.index(key)] == code for key, code in wanted.items())
        if name != "light":
            return model.vcom in self.codes(name, wanted)
        light, (kind, code) = wanted, wanted["dim"]
        control = {"dpst": 0, "pwmi": 2, "smbus": 4}[light["mode"]] | light["on"]
        output, error = (255 if model.ctl & 2 else model.brt) * model.dc, 0
        if kind == "level" and light["mode"] != "pwmi":
            duty = max(model.brt, math.ceil(code / 257))  # the least that can give it
            error = max(duty / 2, 1)  # half a step of the current, or the least light
        return (
            (model.ctl, model.config & 4) == (control, 0)
            and abs(output - light_of(wanted)) <= error
            and (model.dc <= light["current"] if error else model.dc == light["current"])
            and (not light["on"] or model.mask == sum(1 << string for string in light["channels"]))
        )


def run(histories, first_seed=0):
    tally = Counter()
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:  # a save waits for the disk
        for seed in range(first_seed, first_seed + histories):
            history = History(seed, folder)
            try:
                history.run()
            except Exception as error:
                error.add_note("\n".join([f"seed {seed}", str(history.devices), *history.log]))
                raise
            tally += history.tally
    return tally


if __name__ == "__main__":
    print(dict(run(*map(int, sys.argv[1:])).most_common()))
