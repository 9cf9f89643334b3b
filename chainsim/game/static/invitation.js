// The link that students follow, on a board and on a gradebook.

import { get } from "./link.js";
import { byId } from "./page.js";

/** Show the QR code, warn if only this computer can follow it, and return `site` and `url`. */
export async function invite(path, token) {
  const invitation = await get(`${path}/invitation`, token);
  byId("qr").src = invitation.qr;
  byId("loopback").hidden = !/^(127\.|localhost$|\[::1\])/.test(new URL(invitation.site).hostname);
  return invitation;
}
