// Who plays which treatment, on a board and on a gradebook. Either may be projected, so it shows on request.

import { byId, say } from "./page.js";

export const treatmentsShown = () => byId("show-treatments").checked;

/** `dealt` has the name of each team's or student's treatment. */
export function showDeal({ treatments, deal_seed: seed }, dealt) {
  byId("experiment").hidden = !treatments.length;
  const counts = treatments.map((name) => `${name}: ${dealt.filter((each) => each === name).length}`);
  say("deal", treatmentsShown() ? `${counts.join(" · ")}. Dealt at random with seed ${seed}.` : "");
}
