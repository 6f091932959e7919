// What a user may choose for a kill.

import { choice } from "./forms.js";

/** The first is the default: only a kill that disables stops trading. */
export function actionChoice(profile, { isOfClient = false, more = [] } = {}) {
  const actions = [
    profile.can_disable && ["disable", "Cancel, and disable trading"],
    ["cancel", "Cancel only: new orders still pass"],
    profile.can_disable && !isOfClient && ["freeze", "Cancel, and freeze the connections"],
  ];
  return choice("Action", "action", [...actions.filter(Boolean), ...more]);
}
