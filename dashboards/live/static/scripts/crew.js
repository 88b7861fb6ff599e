// What the crew can say: an alert is seen, a wash is done, a wash was a mistake.

import { call, pathOf, remembered } from "./api.js";
import { button, byId, h, prose } from "./dom.js";
import { atTime, boxCount, localTime } from "./format.js";

const TOAST_MS = 12_000;
let toastTimer;

// With an id, a message that is sent again over a bad link takes effect once.
const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function toast(text, undo) {
  clearTimeout(toastTimer);
  byId("toast").replaceChildren(h("span", {}, prose(text)), undo ? button(".link", "undo", undo, "Undo") : "");
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), TOAST_MS);
}

async function tell(view, zoneId, message) {
  await call(pathOf(view.site.id, "zones", zoneId, "crew"), "POST", message);
  view.wrote();
}

function ask(title, fields, verb, send) {
  const dialog = byId("ask"),
    error = h("p.error", { role: "alert" }),
    submit = h("button.primary", {}, verb);
  const onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      await send(new FormData(event.target));
      dialog.close();
    } catch (refusal) {
      error.replaceChildren(...prose(refusal.message));
    }
    submit.disabled = false;
  };
  const actions = h(
    "div.actions",
    {},
    button("", "cancel", () => dialog.close(), "Cancel"),
    submit,
  );
  dialog.replaceChildren(h("form", { onsubmit }, h("h2", { id: "ask-title" }, title), fields, error, actions));
  dialog.showModal();
}

const nameField = () =>
  h(
    "label.field",
    {},
    "Your name (optional)",
    h("input", { name: "by", maxlength: 200, autocomplete: "name", value: remembered("by") }),
  );

function nameIn(form) {
  remembered("by", form.get("by").trim());
  return form.get("by").trim() || null;
}

const option = (type, name, value, checked, text, onchange) =>
  h("label.option", {}, h("input", { type, name, value, checked, onchange }), text);

const whole = (view, zoneId) => (view.site.zones.length > 1 ? `zone ${zoneId}` : "the plant");

export function acknowledge(view) {
  const { id, alert } = view.zone;
  const text = h(
    "p",
    {},
    `This tells the others that ${whole(view, id)} is in hand, and stops the reminders. The alert ends with a wash or a rain.`,
  );
  ask("Acknowledge the alert", [text, nameField()], "Acknowledge", async (form) => {
    await tell(view, id, { action: "ack", id: alert.id, by: nameIn(form) });
    toast("The alert is acknowledged");
  });
}

/** Of a whole zone, or with `ticked` of those boxes. */
export function recordWash(view, zoneId, ticked = []) {
  const id = newId(),
    now = localTime(view.site.now, view.site.timezone);
  const boxes = (view.fleet?.boxes ?? []).filter((box) => box.zone === zoneId).map((box) => box.id);
  const ordered = [...ticked, ...boxes.filter((box) => !ticked.includes(box))];
  const tally = h("span", {}, ticked.length),
    recount = () => (tally.textContent = ticks.querySelectorAll(":checked").length);
  const ticks = h(
    "div",
    { hidden: !ticked.length },
    h(
      "div.ticks",
      {},
      ordered.map((box) => option("checkbox", "scbs", box, ticked.includes(box), box, recount)),
    ),
    h("p.quiet", {}, tally, ` of ${boxes.length} ticked. Only a wash of all of ${whole(view, zoneId)} ends its alert.`),
  );
  const time = h("input", { type: "datetime-local", name: "time", value: now, required: true });
  const timeField = h("label.field", { hidden: true }, `Time at the plant (${view.site.timezone})`, time);
  const fields = [
    h(
      "fieldset",
      {},
      h("legend", {}, "What was washed?"),
      option("radio", "what", "zone", !ticked.length, `All of ${whole(view, zoneId)}`, () => (ticks.hidden = true)),
      boxes.length > 0 && [
        option("radio", "what", "boxes", ticked.length > 0, "Only some boxes", () => (ticks.hidden = false)),
        ticks,
      ],
    ),
    h(
      "fieldset",
      {},
      h("legend", {}, "When?"),
      option("radio", "when", "now", true, "Just now", () => (timeField.hidden = true)),
      option("radio", "when", "earlier", false, "Earlier", () => (timeField.hidden = false)),
      timeField,
    ),
    nameField(),
  ];
  ask("Record a wash", fields, "Record the wash", async (form) => {
    const scbs = form.get("what") === "boxes" ? form.getAll("scbs") : null;
    if (scbs?.length === 0) throw new Error("tick the boxes that were washed");
    const when = form.get("when") === "earlier" ? form.get("time") : null;
    await tell(view, zoneId, { action: "cleaned", id, time: when, scbs, by: nameIn(form) });
    const undo = () =>
      tell(view, zoneId, { action: "withdraw", id: `undo-${id}`, wash: id }).then(
        () => toast("The wash is withdrawn"),
        (refusal) => toast(refusal.message, undo),
      );
    toast(`Recorded a wash of ${scbs ? boxCount(scbs.length) : whole(view, zoneId)}`, undo);
  });
}

export function withdraw(view, wash) {
  const id = newId(),
    zoneId = view.zone.id;
  const what = wash.scbs.length ? boxCount(wash.scbs.length) : whole(view, zoneId);
  const text = h(
    "p",
    {},
    `The wash of ${what} ${atTime(wash.time, view.site)} will count as if it had never been recorded.`,
  );
  ask("Withdraw this wash?", text, "Withdraw", async () => {
    await tell(view, zoneId, { action: "withdraw", id, time: wash.time, scbs: wash.scbs });
    toast("The wash is withdrawn");
  });
}
