// Every box's loss: today's as tiles with their numbers, or day by day as a picture.

import { button, byId, empty, h, segments, update } from "../dom.js";
import { boxCount, DASH, longDate, money, number, onDay, percent, shortDate } from "../format.js";

const MOST_NAMED_TILES = 60,
  MOST_NAMED_ROWS = 30,
  SHADES = 6;
const SHADE_STEPS = [0.01, 0.02, 0.03, 0.05, 0.1];

/** Each box with its part of the plan. Its ratio is the plan's, which knows of a wash before the power shows it. */
export function boxesOf(fleet) {
  const planned = new Map(fleet.plan?.boxes.map((box) => [box.id, box]));
  return fleet.boxes.map((box) => ({ soiling_ratio: null, ...planned.get(box.id), ...box }));
}

/** The finest scale on which few losses lie beyond the last shade. */
function scaleFor(ratios) {
  const losses = ratios
    .filter((ratio) => ratio != null)
    .map((ratio) => 1 - ratio)
    .sort((one, other) => one - other);
  const step =
    SHADE_STEPS.find((each) => SHADES * each > (losses[Math.floor(0.97 * losses.length)] ?? 0)) ?? SHADE_STEPS.at(-1);
  // By the loss as it is printed, so that two tiles with one number have one shade.
  const shade = (ratio) =>
    ratio == null
      ? "none"
      : Math.max(0, Math.min(SHADES - 1, Math.floor(Math.round(1000 * (1 - ratio)) / Math.round(1000 * step))));
  return { step, shade };
}

function key({ step }, ...more) {
  const edge = (shade) => number(100 * step * shade);
  const range = (shade) => (shade < SHADES - 1 ? `${edge(shade)}–${edge(shade + 1)}` : `${edge(shade)} % or more`);
  const shades = Array.from({ length: SHADES }, (_, shade) => [`.heat-${shade}`, "", range(shade)]);
  return h(
    "ul.legend",
    {},
    [...shades, ...more.filter(Boolean)].map(([classes, sign, text]) =>
      h("li", {}, h(`span.swatch${classes}`, {}, sign), text),
    ),
  );
}

function inWords(box, currency) {
  if (box.soiling_ratio == null) return box.note ?? "no ratio yet";
  const wash = box.wash_today ? `a wash earns ${money(box.profit_today, currency)}` : "a wash does not pay yet";
  return [`${percent(Math.max(0, 1 - box.soiling_ratio))} lost`, wash, box.note, ...box.conditions]
    .filter(Boolean)
    .join(" · ");
}

/** The tiles are one stop for Tab, and the arrow keys move among them. */
function moveAmongTiles(event) {
  const grid = event.currentTarget,
    tiles = [...grid.children];
  const across = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
  const move = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across, Home: -Infinity, End: Infinity }[
    event.key
  ];
  if (!move) return;
  event.preventDefault();
  tiles[Math.max(0, Math.min(tiles.length - 1, tiles.indexOf(event.target) + move))].focus();
}

function today(view, boxes, readout) {
  const { currency } = view.fleet.plan,
    isDense = boxes.length > MOST_NAMED_TILES,
    scale = scaleFor(boxes.map((box) => box.soiling_ratio));
  const tile = (box, place) => {
    const loss = box.soiling_ratio == null ? null : Math.max(0, 100 * (1 - box.soiling_ratio));
    const text =
      loss == null
        ? box.conditions.length
          ? "!"
          : DASH
        : isDense
          ? number(loss, loss < 9.95 ? 1 : 0)
          : percent(loss / 100);
    const classes = `.tile.heat-${scale.shade(box.soiling_ratio)}${box.wash_today ? ".worth" : ""}`;
    const each = button(
      classes,
      box.id,
      () => view.choose({ boxId: box.id }),
      !isDense && h("small", {}, box.id),
      text,
    );
    const tell = () => readout.replaceChildren(h("strong", {}, box.id), ` · ${inWords(box, currency)}`);
    each.setAttribute("aria-label", `${box.id}: ${inWords(box, currency)}`);
    each.tabIndex = place ? -1 : 0;
    each.addEventListener("pointerenter", tell);
    each.addEventListener("focus", () => {
      each.parentElement.querySelector('[tabindex="0"]').tabIndex = -1;
      each.tabIndex = 0;
      tell();
    });
    return each;
  };
  const zones = view.order === "site" ? [...new Set(boxes.map((box) => box.zone))] : [null];
  const unknown = boxes.filter((box) => box.soiling_ratio == null);
  return [
    key(
      scale,
      boxes.some((box) => box.wash_today) && [".worth.heat-2", "", "a wash pays"],
      unknown.some((box) => box.conditions.length) && [".heat-none", "!", "fault"],
      unknown.some((box) => !box.conditions.length) && [".heat-none", DASH, "no ratio"],
    ),
    readout,
    zones.map((zone) => [
      zones.length > 1 && h("h4", {}, `Zone ${zone}`),
      h(
        isDense ? "div.tiles.dense" : "div.tiles",
        { role: "toolbar", "aria-label": zone ? `Boxes of zone ${zone}` : "Boxes", onkeydown: moveAmongTiles },
        boxes.filter((box) => !zone || box.zone === zone).map(tile),
      ),
    ]),
  ];
}

function byDay(view, boxes, readout) {
  const dates = view.fleet.dates.slice(-view.days),
    ratios = boxes.map((box) => box.soiling_ratios.slice(-view.days));
  const scale = scaleFor(ratios.flat()),
    style = getComputedStyle(document.documentElement);
  const colours = Array.from({ length: SHADES }, (_, shade) => style.getPropertyValue(`--heat-${shade}`));
  const rowHeight = Math.max(1, Math.min(26, Math.floor(480 / boxes.length))),
    height = `${rowHeight * boxes.length}px`;
  const cellAt = (event) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    const among = (share, many) => Math.max(0, Math.min(many - 1, Math.floor(share * many)));
    return [among((event.clientY - top) / height, boxes.length), among((event.clientX - left) / width, dates.length)];
  };
  const onpointermove = (event) => {
    const [row, day] = cellAt(event),
      ratio = ratios[row][day];
    readout.replaceChildren(
      h("strong", {}, boxes[row].id),
      ` · ${longDate(dates[day])} · ${ratio == null ? "no ratio" : `${percent(Math.max(0, 1 - ratio))} lost`}`,
    );
  };
  const canvas = h("canvas", {
    width: dates.length,
    height: boxes.length,
    style: { height },
    role: "img",
    onpointermove,
    "aria-label": "Each box's loss by day. Open a box from the tiles for its figures.",
    onclick: (event) => view.choose({ boxId: boxes[cellAt(event)[0]].id }),
  });
  const pen = canvas.getContext("2d");
  ratios.forEach((row, place) =>
    row.forEach((ratio, day) => {
      if (ratio == null) return;
      pen.fillStyle = colours[scale.shade(ratio)];
      pen.fillRect(day, place, 1, 1);
    }),
  );
  const every = Math.ceil(boxes.length / MOST_NAMED_ROWS),
    named = boxes.filter((_, place) => place % every === 0);
  const names = h(
    "ol",
    { style: { height, gridAutoRows: `${every * rowHeight}px` } },
    named.map((box) => h("li", {}, box.id)),
  );
  const ends = [dates[0], dates.length > 4 && dates[Math.floor(dates.length / 2)], dates.at(-1)];
  return [
    key(scale),
    readout,
    h(
      "div.matrix",
      {},
      names,
      canvas,
      h(
        "div.ends",
        {},
        ends.map((date) => date && h("span", {}, shortDate(date))),
      ),
    ),
  ];
}

function finder(view) {
  const names = view.fleet.boxes.map((box) => box.id);
  const input = h("input", {
    type: "search",
    list: "box-names",
    placeholder: "Find a box",
    "aria-label": "Find a box",
    size: 10,
    oninput: () => input.setCustomValidity(""),
  });
  const onsubmit = (event) => {
    event.preventDefault();
    const text = input.value.trim().toLowerCase();
    const boxId =
      names.find((name) => name.toLowerCase() === text) ?? names.find((name) => name.toLowerCase().includes(text));
    input.setCustomValidity(boxId ? "" : "No box has such a name.");
    if (input.reportValidity()) view.choose({ boxId });
  };
  input.addEventListener("change", (event) => names.includes(input.value) && onsubmit(event));
  return h(
    "form",
    { onsubmit },
    input,
    h(
      "datalist",
      { id: "box-names" },
      names.map((value) => h("option", { value })),
    ),
  );
}

export function showHeatMap(view) {
  const { site, fleet, map, order } = view,
    count = site.zones.reduce((sum, zone) => sum + zone.boxes.count, 0);
  const hasRatios = Boolean(
    fleet?.plan && fleet.boxes.some((box) => box.soiling_ratios.some((ratio) => ratio != null)),
  );
  byId("fleet").hidden = !hasRatios;
  const why =
    fleet?.plan?.boxes[0]?.note ?? "Each box is judged once a day, after 14:00, from its power and the irradiance";
  update(byId("no-fleet"), [count, hasRatios, Boolean(fleet), why], () => {
    if (!count)
      return empty(
        "This site has no combiner boxes",
        'With a `[[device]]` of `role = "scb"` for each box or inverter, you get a heat map and a work list that say where to start.',
      );
    return (
      !hasRatios && (fleet ? empty(`No ratio yet for ${boxCount(count)}`, why) : h("div.empty.quiet", {}, "Loading"))
    );
  });
  if (!hasRatios) return;
  update(byId("map-controls"), [site.id, map, order], () => [
    segments(
      "View",
      [
        ["today", "Latest"],
        ["days", "By day"],
      ],
      map,
      (chosen) => view.choose({ map: chosen }),
    ),
    count > 6 &&
      segments(
        "Order",
        [
          ["site", "In place"],
          ["dirt", "Dirtiest"],
        ],
        order,
        (chosen) => view.choose({ order: chosen }),
      ),
    count > MOST_NAMED_TILES && finder(view),
  ]);
  update(
    byId("map"),
    [site.id, site.today, fleet.revision, map, order, view.days, document.documentElement.dataset.theme],
    () => {
      const boxes = boxesOf(fleet),
        readout = h(
          "p.readout",
          {},
          `${boxCount(count)}, as judged ${onDay(fleet.plan.date, site.today)}. Pick one for its history.`,
        );
      if (order === "dirt") boxes.sort((one, other) => (one.soiling_ratio ?? 2) - (other.soiling_ratio ?? 2));
      return (map === "today" ? today : byDay)(view, boxes, readout);
    },
  );
}
