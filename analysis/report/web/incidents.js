// Who was missing, late or out of bounds, and when.
"use strict";

const INCIDENTS = {
  missing: {name: "missing", ink: ALARM, detail: (amount) => `not heard by ${counted(amount, "agent")}`},
  coasted: {name: "coasted", ink: "#e0a02b", detail: () => "followed its plan without negotiating"},
  deadline: {name: "deadline missed", ink: "#8e5fc9", detail: () => "applied the plan that it had"},
  violation: {name: "no feasible plan", ink: INK, detail: (amount) => `violation up to ${number(amount, 3)}`},
  dropped:
    {name: "dropped messages", ink: "#1fa3b8", detail: (amount) => `up to ${number(amount)} in a step`},
};

const stepsText = ({first, last}) => (first === last ? `${first}` : `${first} to ${last}`);

function incidentStrip(parent, listed) {
  const keyOf = ({process, kind}) => `${process} ${INCIDENTS[kind].name}`;
  const gravity = Object.keys(INCIDENTS);
  const ordered = [...listed].sort((one, other) => gravity.indexOf(one.kind) - gravity.indexOf(other.kind));
  const lanes = [...new Set(ordered.map(keyOf))].slice(0, 30);
  const [left, lane, steps] = [220, 18, DATA.span.last];
  let xOf = null;
  const paint = (pen, width, height) => {
    xOf = (step) => left + ((width - left - 20) * step) / steps;
    for (const step of ticks(0, steps, width / 110, 1)) {
      stroke(pen, [[xOf(step), 0], [xOf(step), height - 22]], FAINT);
      write(pen, step ? number(step, 12) : "step 0", xOf(step), height - 10);
    }
    lanes.forEach((name, row) => write(pen, clipped(name, 34), left - 8, (row + 0.5) * lane, "right"));
    for (const one of listed.filter((incident) => lanes.includes(keyOf(incident)))) {
      pen.fillStyle = INCIDENTS[one.kind].ink;
      pen.fillRect(
        xOf(one.first), lanes.indexOf(keyOf(one)) * lane + 3, Math.max(xOf(one.last + 1) - xOf(one.first), 2),
        lane - 6);
    }
  };
  const describe = (x, y) => {
    const found = listed.find(
      (one) =>
        keyOf(one) === lanes[Math.floor(y / lane)] && x >= xOf(one.first) - 2 && x <= xOf(one.last + 1) + 2);
    return found && `${keyOf(found)}, step ${stepsText(found)}`;
  };
  drawing(parent, "Faults by step", lanes.length * lane + 24, paint, describe);
}

function incidentsSection() {
  const {listed, unlisted} = DATA.incidents;
  if (!listed.length) {
    section(
      "faults", "Faults",
      "None: no process was missing, no deadline was missed, and every plan was feasible.");
    return;
  }
  const more = unlisted ? ` ${counted(unlisted, "later one")} can be found with dempc log --faults.` : "";
  const node =
    section("faults", "Faults", `${counted(listed.length, "incident")}, each over consecutive steps.${more}`);
  incidentStrip(card(node), listed);
  const rows = listed.map(
    (one) => [stepsText(one), one.process, INCIDENTS[one.kind].name, INCIDENTS[one.kind].detail(one.amount)]);
  table(card(node), [["steps", "who", "what", "detail"], ...rows]);
}
