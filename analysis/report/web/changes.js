// Who entered the fleet or left it, and which updates it had.
"use strict";

function changesSection() {
  const {listed, unlisted, refused} = DATA.changes;
  if (!listed.length && !refused.length) {
    return;
  }
  const lead = [
    `The fleet changed in ${counted(listed.length + unlisted, "step")}.`,
    ...(unlisted ? [`The first ${listed.length} are listed.`] : []),
    ...refused,
  ];
  const node = section("changes", "Changes", lead.join(" "));
  const rows = listed.map((one) => [`${one.step}`, one.update, one.entered, one.left, `${one.agents}`]);
  if (rows.length) {
    table(card(node), [["step", "scenario", "entered", "left", "agents then"], ...rows]);
  }
}
