// Talking to the server, and remembering this browser's tokens. A token travels only in a header.

const PLACES = "chainsim.places";
const MOST_PLACES = 200;
const PATIENCE = 15_000;
const SILENCE = 25_000; // The server writes at least every ten seconds.
const BEFORE_REPEATS = [300, 1000];

export const roomCode = () => location.pathname.split("/")[2] ?? "";
export const roomPath = (rest = "") => `/api/rooms/${roomCode()}${rest}`;

function read(storage, key = PLACES, otherwise = []) {
  try {
    return JSON.parse(window[storage].getItem(key)) ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** Values that are worth keeping over a reload. Without site data they last as long as the page. */
function kept(storage, prefix) {
  const held = {};
  return {
    get: (name) => (name in held ? held[name] : read(storage, `${prefix} ${name}`, null)),
    set(name, value) {
      try {
        if (value == null) window[storage].removeItem(`${prefix} ${name}`);
        else window[storage].setItem(`${prefix} ${name}`, JSON.stringify(value));
      } catch {
        held[name] = value;
      }
      return value;
    },
    drop(name) {
      this.set(name, null);
    },
  };
}

/** What has been typed on this page and not yet sent. */
export const drafts = kept("sessionStorage", `chainsim.draft ${location.pathname}`);

/** The secret under which a seat or a room is asked for until it is had, so that asking twice gives the same one. */
export const attempts = {
  ...kept("localStorage", "chainsim.attempt"),
  of: (name) => attempts.get(name) ?? attempts.set(name, crypto.getRandomValues(new Uint32Array(6)).join("-")),
};

/** The seats and boards that this browser holds, latest first. */
export const places = () => read("localStorage");
export const placeOf = (token) => places().find((place) => place.token === token);

// A tab's own storage comes first, so that one browser can hold several seats in one room.
export function tokenFor(page, code = roomCode()) {
  const known = [...read("sessionStorage"), ...places().filter((each) => !each.missing), ...places()];
  const place = known.find((each) => each.page === page && each.code === code);
  if (place) remember(placeOf(place.token) ?? place);
  return place?.token ?? "";
}

/** Take the token from a personal link. It stands after the #, which a browser sends nowhere. */
export function linkedToken() {
  const token = location.hash.slice(1) || history.state?.token;
  // The tab's history keeps it for a reload, as it is remembered only once it has worked.
  history.replaceState({ token }, "", location.pathname + location.search);
  addEventListener("hashchange", () => location.reload());
  return token;
}

function rewrite(token, ...added) {
  for (const storage of ["localStorage", "sessionStorage"]) {
    const kept = [...added, ...read(storage).filter((each) => each.token !== token)];
    try {
      window[storage].setItem(PLACES, JSON.stringify(kept.slice(0, MOST_PLACES)));
    } catch {
      throw new Error("This browser cannot remember your place. Allow site data, or use another.");
    }
  }
}

export const remember = (place) => rewrite(place.token, place);

export function forget(token) {
  rewrite(token);
  history.replaceState(null, "");
}

/** With `how` as "replace", Back does not lead to this page. */
export function enter(place, how = "assign") {
  remember(place);
  location[how](`/${place.page}/${place.code}`);
}

/**
 * Return the response, or throw an error with the server's words and its `status`.
 *
 * A request that counts once however often it arrives is `repeatable`: it is sent again if no reply comes.
 */
export async function request(method, path, { repeatable = method !== "POST" && method !== "GET", ...options } = {}) {
  for (let repeats = 0; ; repeats++) {
    try {
      return await requestOnce(method, path, options);
    } catch (error) {
      // What the first deleted or answered is not there for a repeat.
      if (repeats && { DELETE: [401, 404], PUT: [404] }[method]?.includes(error.status)) return;
      const unanswered = !error.status || [502, 504].includes(error.status);
      if (!repeatable || !unanswered || repeats === BEFORE_REPEATS.length) throw error;
      await pause(BEFORE_REPEATS[repeats]);
    }
  }
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function requestOnce(method, path, { token, body, patience = PATIENCE }) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), patience);
  let response;
  try {
    response = await fetch(path, { method, headers, body: JSON.stringify(body), signal: stop.signal });
  } catch {
    throw new Error("The server did not answer. Try again.");
  } finally {
    clearTimeout(timer);
  }
  if (response.ok) return response;
  const said = await response.json().catch(() => ({}));
  const error = new Error(said.error ?? "Something went wrong on the server. Try again.");
  throw Object.assign(error, said, { status: response.status });
}

export const post = async (path, body) => (await request("POST", path, { body })).json();
export const get = async (path, token) => (await request("GET", path, { token })).json();

/** Return the name and the content of a file. A hundred teams take a while to fit and to draw. */
export async function fetchFile(path, token) {
  const response = await request("GET", path, { token, patience: 600_000 });
  return [response.headers.get("content-disposition").split('"')[1], await response.blob()];
}

/**
 * Call `onView` with each view that the server pushes, reconnecting for as long as it takes.
 * `onGone` is called when the server starts to refuse the token, which it may yet accept again.
 * Returns a function that reconnects at once.
 *
 * A hidden tab lets go of its connection, because a browser has only six for one server.
 */
export function follow(path, token, { onView, onGone }) {
  const offline = document.getElementById("offline");
  let stop, timer, gone;

  async function connect(failures = 0) {
    stop?.abort();
    clearTimeout(timer);
    if (document.hidden) return;
    const { signal } = (stop = new AbortController());
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(() => {
        offline.hidden = false;
        connect();
      }, SILENCE);
    };
    let refused;
    try {
      heard();
      const response = await fetch(path, { headers: { Authorization: `Bearer ${token}` }, signal });
      refused = response.status === 401;
      if (response.ok) {
        for await (const view of views(response.body, heard)) {
          [failures, gone] = [0, false];
          offline.hidden = true;
          try {
            onView(view);
          } catch (fault) {
            reportError(fault); // A fault of the page is not one of the connection.
          }
        }
      }
    } catch {
      // A broken connection is handled like one that ended.
    }
    if (signal.aborted) return;
    clearTimeout(timer);
    offline.hidden = refused || failures === 0;
    if (refused && !gone) onGone();
    gone = refused;
    // Spread out, so that a class does not come back in one burst.
    const wait = Math.min(200 * 2 ** failures, 2000) * (0.5 + Math.random());
    if (token) timer = setTimeout(() => connect(failures + 1), wait);
  }

  const reconnect = () => connect();
  document.addEventListener("visibilitychange", reconnect);
  addEventListener("online", reconnect);
  reconnect();
  return reconnect;
}

async function* views(body, heard) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    heard();
    const events = (pending + decoder.decode(chunk.value, { stream: true })).split("\n\n");
    pending = events.pop();
    for (const event of events) {
      if (event.startsWith("data: ")) yield JSON.parse(event.slice(6));
    }
  }
}
