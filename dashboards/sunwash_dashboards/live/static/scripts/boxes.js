// What several panels need of the boxes.

import { button } from "./dom.js";

/** Each box with its part of the plan. Its ratio is the plan's, which knows of a wash before the power shows it. */
export function boxesOf(boxData) {
  const planned = new Map(boxData.plan?.boxes.map((box) => [box.id, box]));
  return boxData.boxes.map((box) => ({ soiling_ratio: null, ...planned.get(box.id), ...box }));
}

/** Opens the box's dialog. */
export const boxLink = (view, boxId, key = boxId) => button(".link", key, () => view.choose({ boxId }), boxId);
