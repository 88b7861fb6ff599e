// Asks the stream where things stand, again and again, and has the panels show it.

import { call, pathOf, Refusal, remembered } from "./api.js";
import { byId, icon, prose } from "./dom.js";
import { showAnswers } from "./panels/answers.js";
import { showBox } from "./panels/box.js";
import { showChoices } from "./panels/choices.js";
import { showHeatMap } from "./panels/heat-map.js";
import { showHistory } from "./panels/history.js";
import { showRecords } from "./panels/records.js";
import { showStatus } from "./panels/status.js";
import { showWork } from "./panels/work.js";

const ASK_EVERY_MS = 2000,
  ASK_UNSEEN_EVERY_MS = 30_000,
  REPORTS_EVERY_MS = 60_000;

/** All that the panels show, and what they may ask for. */
const view = {
  session: null,
  sites: null,
  notice: null,
  site: null,
  zone: null,
  history: null,
  fleet: null,
  reports: null,
  box: null,
  heardAt: null,
  failure: null,
  days: Number(remembered("days")) || 30,
  map: "today",
  order: "site",
  boxId: null,

  choose(choices) {
    Object.assign(view, choices);
    remembered("days", view.days);
    show();
    askSoon();
  },
  go(siteId, zoneId) {
    history.pushState(null, "", view.address(siteId, zoneId));
    follow();
  },
  address: (site, zone) => `?${new URLSearchParams(zone ? { site, zone } : { site })}`,
  wrote() {
    // A wash makes its zone less pressing, and the page must not jump to another.
    if (view.site?.zones.length > 1) history.replaceState(null, "", view.address(view.site.id, view.zone.id));
    askSoon();
  },
};

const wanted = (name) => new URLSearchParams(location.search).get(name);

function locate() {
  const sites = view.sites ?? [];
  const site = sites.length === 1 ? sites[0] : sites.find((each) => each.id === wanted("site"));
  // Once shown, a zone stays, though another may become more pressing.
  const zoneId = wanted("zone") ?? (site?.id === view.site?.id ? view.zone?.id : null);
  const zone = site?.zones.find((each) => each.id === zoneId) ?? site?.zones[0];
  if (site?.id !== view.site?.id) Object.assign(view, { fleet: null, reports: null, history: null, boxId: null });
  if (zone?.id !== view.zone?.id) view.history = null;
  Object.assign(view, { site, zone });
}

function show() {
  // A plan may name a box that has left the site file since.
  if (view.fleet && !view.fleet.boxes.some((box) => box.id === view.boxId)) view.boxId = null;
  const isOut = view.session?.signed_in === false;
  byId("sign-in").hidden = !isOut;
  byId("sign-out").hidden = isOut || !view.session?.needs_token;
  byId("site").hidden = !view.site;
  byId("sites").hidden = Boolean(view.site) || !view.sites;
  for (const panel of [showStatus, showChoices, showBox]) panel(view);
  if (view.site) for (const panel of [showAnswers, showHistory, showHeatMap, showWork, showRecords]) panel(view);
}

/** Fetches `view[name]` if it is of another address or revision than the one that is due. */
async function keepUp(name, path, revision) {
  if (view[name]?.path === path && view[name].askedFor === revision) return;
  const { site, zone } = view,
    answer = await call(path);
  if (view.site?.id !== site.id || view.zone.id !== zone.id) return;
  view[name] = { ...answer, path, askedFor: answer.revision ?? revision };
  show();
}

let listedAt = 0;

/** A stream may have many sites, so those that are not shown are asked for seldom. */
async function askSites() {
  if (view.site && !view.failure && Date.now() - listedAt < ASK_UNSEEN_EVERY_MS) {
    const site = await call(pathOf(view.site.id));
    view.sites = view.sites.map((each) => (each.id === site.id ? site : each));
  } else {
    Object.assign(view, await call("sites"));
    listedAt = Date.now();
  }
}

async function ask() {
  if (!view.session || view.failure) view.session = await call("session");
  if (!view.session.signed_in) return Object.assign(view, { sites: null, failure: null });
  await askSites();
  Object.assign(view, { heardAt: Date.now(), failure: null });
  locate();
  show();
  const { site, zone, boxId } = view;
  if (!site || document.hidden) return;
  await Promise.all([
    keepUp("history", `${pathOf(site.id, "zones", zone.id)}?days=${view.days}`, site.revision),
    site.zones.some((each) => each.boxes.count) && keepUp("fleet", pathOf(site.id, "boxes"), site.plan.revision),
    boxId && keepUp("box", pathOf(site.id, "boxes", boxId), site.plan.revision),
    keepUp("reports", pathOf(site.id, "reports"), Math.floor(Date.now() / REPORTS_EVERY_MS)),
  ]);
}

let isCalled = false,
  wake = () => {};

function askSoon() {
  isCalled = true;
  wake();
}

function follow() {
  locate();
  show();
  askSoon();
}

async function keepAsking() {
  for (;;) {
    isCalled = false;
    try {
      await ask();
    } catch (error) {
      if (!(error instanceof Refusal)) reportError(error);
      if (error.status === 401) Object.assign(view, { session: { needs_token: true, signed_in: false }, sites: null });
      else view.failure = error.message;
    }
    try {
      locate();
      show();
    } catch (error) {
      reportError(error);
    }
    if (isCalled) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, document.hidden ? ASK_UNSEEN_EVERY_MS : ASK_EVERY_MS);
    });
  }
}

async function changeSession(method, body) {
  const error = byId("sign-in").querySelector(".error");
  try {
    view.session = await call("session", method, body);
    byId("sign-in").reset();
    error.replaceChildren();
  } catch (refusal) {
    error.replaceChildren(...prose(refusal.message));
  }
  askSoon();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  changeSession("POST", { token: event.target.token.value });
});
byId("sign-out").addEventListener("click", () => changeSession("DELETE", {}));
byId("theme").append(icon("theme"));
byId("theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  dataset.theme = dataset.theme === "dark" ? "light" : "dark";
  remembered("theme", dataset.theme);
});
new MutationObserver(show).observe(document.documentElement, { attributeFilter: ["data-theme"] });
addEventListener("resize", show);
addEventListener("popstate", follow);
addEventListener("online", askSoon);
document.addEventListener("visibilitychange", askSoon);
keepAsking();
