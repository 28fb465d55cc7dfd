// What the pages of one run and of several share: the quantities of a run, and their cards.
"use strict";

/** Each agent's quantities, with their places in the frames' lists. */
function quantitiesByAgent({models, agents}) {
  let place = 0;
  return agents.map(({model}) => {
    const {states, inputs, lets, sensors, quantities, units} = models[model];
    const counts = {state: states.length, input: inputs.length, let: lets, cost: 1, sensor: sensors};
    const kinds = Object.entries(counts).flatMap(([kind, count]) => Array(count).fill(kind));
    const unitOf = (name) => Object.hasOwn(units, name) ? units[name] : "";
    return quantities.map((name, index) => ({
      name,
      index,
      place: place++,
      kind: kinds[index] ?? "estimate",
      unit: unitOf(name.replace(/\.(estimate|measured)$/, "")),
    }));
  });
}

/** One entry for each quantity of each model, with the agents that have it and its spread over all. */
function quantityGroups({fleet, overview}) {
  const byAgent = quantitiesByAgent(fleet);
  return fleet.models.flatMap((model, index) => {
    const agents = range(fleet.agents.length).filter((agent) => fleet.agents[agent].model === index);
    return (byAgent[agents[0]] ?? []).map((quantity) => ({
      ...quantity,
      model: index,
      title: fleet.models.length > 1 ? `${model.name}: ${quantity.name}` : quantity.name,
      members: agents.map((agent) => ({agent, place: byAgent[agent][quantity.index].place})),
      spread: overview.spreads[index].quantities[quantity.index],
    }));
  });
}

/** Draws a list of things as cards in a grid, twelve at a time, and again when `onChange` calls. */
function pagedCards(node, things, onChange, drawOne) {
  const pages = range(Math.ceil(things.length / 12)).map((page) => things.slice(12 * page, 12 * page + 12));
  let page = pages[0] ?? [];
  const grid = element("div", {className: things.length === 3 || things.length > 4 ? "grid thirds" : "grid"});
  const draw = () => {
    clear(grid);
    for (const thing of page) drawOne(grid, thing);
  };
  if (pages.length > 1) {
    const names = pages.map((list) => `${list[0].title} to ${list.at(-1).title}`);
    choice(add(node, "div", "controls"), "Show", names, 0, (index) => {
      page = pages[index];
      draw();
    });
  }
  node.append(grid);
  onChange(draw);
}

const priceUnit = (unit) => `cost per ${unit || "unit"} and sample`;
const hasValues = (series) => [series].flat().some((value) => value !== null);

const methodText = ({method, levels}) => ({
  hierarchy: levels ? `hierarchy of ${counted(levels, "level")}` : "hierarchy whose levels adapt",
  coalition: "coalitions",
  joint: "solved jointly",
  central: "solved centrally",
})[method];
