// How the sliders and the player ask their server.

/** An error's `cause` is "offline" where the server did not answer. */
export async function get(path) {
  const response = await fetch(path).catch(() => {
    throw new Error("chainsim has stopped. Start it again, and try once more.", { cause: "offline" });
  });
  const body = await response.json().catch(() => ({ error: "chainsim failed on these settings; its terminal says why." }));
  if (!response.ok) throw new Error(body.error);
  return body;
}
