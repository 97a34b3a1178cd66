// The viewer's page. It draws nothing itself: it says what the user has changed, and shows what
// the server sends back. Whatever comes from the scene is set as text, never as markup.

/**
 * @typedef {[number, number, number]} Vector
 * @typedef {[number, number]} Pair
 * @typedef {{position: Vector, look_at: Vector, up: Vector, height: number}} Camera
 * @typedef {{center: Vector, normal: Vector, up: Vector, size: Pair}} Plane
 * @typedef {{camera?: Camera, plane?: Plane, resolution?: Pair, layer?: string, layout?: string,
 *   show?: string, colormap?: string, range?: number[], isolines?: number}} Changes
 * @typedef {{name: string, projection: string, flat: boolean, camera: Camera, plane: Plane,
 *   resolution: Pair, layers: string[], layer: string, layout: string, shows: string[], show: string,
 *   colormap: string, range: Pair | null, isolines: number}} View
 * @typedef {{png: string, draft: boolean, turn: number, panels: Pair[], resolution: Pair,
 *   range: Pair | null, samples: number, error: number | null}} Picture
 * @typedef {{version: number, pictureVersion: number, picture: Picture | null, loads: number,
 *   view: View, changes: Changes, turn: number, finished: boolean, progress: number,
 *   mistake: string | null, warnings: string[]}} State
 * @typedef {{point: Vector, value: number[], stderr: number | null}} Reading
 */

const COLORMAPS = "viridis inferno magma plasma cividis turbo coolwarm spectral gray".split(" ");
/** A drag counts as at rest after this many milliseconds without a move. */
const REST = 180;

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
function element(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no #${id}`);
}
const input = (/** @type {string} */ id) => element(id, HTMLInputElement);
const select = (/** @type {string} */ id) => element(id, HTMLSelectElement);
const plain = (/** @type {string} */ id) => element(id, HTMLElement);
const canvas = element("picture", HTMLCanvasElement);

/** @type {(a: Vector, b: Vector, times?: number) => Vector} */
const add = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]];
/** @type {(a: Vector, times: number) => Vector} */
const scale = (a, times) => add([0, 0, 0], a, times);
/** @type {(a: Vector, b: Vector) => number} */
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
/** @type {(a: Vector, b: Vector) => Vector} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
/** @type {(a: Vector) => Vector} */
const unit = (a) => scale(a, 1 / Math.hypot(...a));
/** Rodrigues' formula. @type {(a: Vector, axis: Vector, angle: number) => Vector} */
const turn = (a, axis, angle) =>
  add(add(scale(a, Math.cos(angle)), cross(axis, a), Math.sin(angle)), axis, dot(axis, a) * (1 - Math.cos(angle)));
/** @type {(value: number, digits: number) => string} */
const short = (value, digits) => String(Number(value.toPrecision(digits)));

/** @type {State | undefined} */
let state;
/** @type {Changes} */
let changes = {};
/** The last picture that was not a draft. The canvas has its layout. @type {Picture | undefined} */
let whole;
/** Why the last request was refused. */
let refusal = "";
/** Whether the next request is for a draft, if one is due. @type {boolean | undefined} */
let due;
let isSending = false;
let restTimer = 0;
/** The state's version from which the last request counts. */
let awaited = 0;
/** Where the pointer was last. @type {PointerEvent | undefined} */
let pointer;
let isReading = false;

/** @type {(name: string, body?: object) => Promise<Response>} */
async function ask(name, body) {
  const response = await fetch(name, body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** @type {(error: unknown) => void} */
function complain(error) {
  refusal = error instanceof Error ? error.message : String(error);
  showStatus();
}

/** Sends the changes, one request at a time. @type {(more: Changes, isDraft?: boolean) => Promise<void>} */
async function change(more, isDraft = false) {
  changes = { ...changes, ...more };
  due = isDraft;
  clearTimeout(restTimer);
  restTimer = isDraft ? setTimeout(() => void change({}), REST) : 0;
  if (isSending) return;
  isSending = true;
  showStatus();
  while (due !== undefined) {
    const draft = due;
    due = undefined;
    try {
      awaited = (await (await ask("view", { changes, draft })).json()).version;
      refusal = "";
    } catch (error) {
      changes = state?.changes ?? {};
      complain(error);
    }
  }
  isSending = false;
  showStatus();
}

/** Moves the view by a drag, given in heights of the panel. @type {(mode: string, dx: number, dy: number) => void} */
function drag(mode, dx, dy) {
  if (!state) return;
  const { view } = state;
  const [camera, plane] = [changes.camera ?? view.camera, changes.plane ?? view.plane];
  const isHeadOn = view.projection === "plane";
  const back = isHeadOn ? plane.normal : unit(add(camera.position, camera.look_at, -1));
  const right = unit(cross(isHeadOn ? plane.up : camera.up, back));
  const up = cross(back, right);
  const shift = scale(add(scale(right, dx), up, -dy), isHeadOn ? plane.size[1] : camera.height);
  if (mode === "move" && !view.flat) {
    // The plane follows the pointer along its normal; one that faces the eye comes nearer as it is pulled down.
    const aside = 1 - dot(plane.normal, back) ** 2;
    const along = aside > 0.1 ? dot(shift, plane.normal) / Math.max(aside, 0.5) : -dot(shift, up) * dot(plane.normal, back);
    void change({ plane: { ...plane, center: add(plane.center, plane.normal, along) } }, true);
  } else if (mode === "turn" && !view.flat) {
    const turned = (/** @type {Vector} */ own) => unit(turn(turn(own, up, 3 * dx), right, 3 * dy));
    void change({ plane: { ...plane, normal: turned(plane.normal), up: turned(plane.up) } }, true);
  } else if (isHeadOn) {
    void change({ plane: { ...plane, center: add(plane.center, shift, -1) } }, true);
  } else if (mode === "pan") {
    const [position, look_at] = [add(camera.position, shift, -1), add(camera.look_at, shift, -1)];
    void change({ camera: { ...camera, position, look_at } }, true);
  } else {
    // It stops short of the poles, where `up` would say nothing.
    const height = Math.asin(Math.max(-1, Math.min(1, dot(back, camera.up))));
    const rise = Math.max(-1.55, Math.min(1.55, height + 3.5 * dy)) - height;
    const offset = turn(turn(add(camera.position, camera.look_at, -1), right, -rise), camera.up, -3.5 * dx);
    void change({ camera: { ...camera, position: add(camera.look_at, offset) } }, true);
  }
}

/** @type {(factor: number) => void} */
function zoom(factor) {
  if (!state) return;
  const { view } = state;
  const [camera, plane] = [changes.camera ?? view.camera, changes.plane ?? view.plane];
  if (view.projection === "plane") {
    void change({ plane: { ...plane, size: [plane.size[0] * factor, plane.size[1] * factor] } }, true);
    return;
  }
  const offset = add(camera.position, camera.look_at, -1);
  const position = add(camera.look_at, offset, view.projection === "perspective" ? factor : 1);
  void change({ camera: { ...camera, position, height: camera.height * factor } }, true);
}

/** How many of the page's pixels one of the canvas's takes. */
const magnification = () => Math.min(canvas.clientWidth / canvas.width, canvas.clientHeight / canvas.height);

/** Shows the solution under the pointer. @returns {Promise<void>} */
async function read() {
  if (isReading) return;
  const [event, box, picture] = [pointer, canvas.getBoundingClientRect(), whole];
  /** @type {Reading | null} */
  let reading = null;
  if (event && picture) {
    const x = (event.clientX - box.left - box.width / 2) / magnification() + canvas.width / 2;
    const y = (event.clientY - box.top - box.height / 2) / magnification() + canvas.height / 2;
    const shares = picture.panels.map(([left, top]) => [(x - left) / picture.resolution[0], (y - top) / picture.resolution[1]]);
    const panel = shares.findIndex((at) => at.every((share) => share >= 0 && share < 1));
    isReading = true;
    if (panel >= 0) reading = await ask("probe", { panel, at: shares[panel] }).then((own) => own.json(), () => null);
    isReading = false;
  }
  const place = reading?.point.slice(0, state?.view.flat ? 2 : 3).map((own) => short(own, 6));
  const error = typeof reading?.stderr === "number" ? short(reading.stderr, 2) : "unknown";
  const value = reading?.value.map((own) => short(own, 6)).join(", ");
  plain("readout").textContent = place ? `u = ${value} ± ${error} at (${place.join(", ")})` : "";
  if (pointer !== event) await read();
}

/** A draft is stretched over the panels of the last whole picture. @type {(picture: Picture) => Promise<void>} */
async function paint(picture) {
  const image = new Image();
  image.src = `data:image/png;base64,${picture.png}`;
  await image.decode();
  const context = canvas.getContext("2d");
  if (picture.draft && whole) {
    for (const [index, from] of picture.panels.entries()) {
      const to = whole.panels[index];
      if (!to) break;
      context?.clearRect(...to, ...whole.resolution);
      context?.drawImage(image, ...from, ...picture.resolution, ...to, ...whole.resolution);
    }
  } else {
    [canvas.width, canvas.height, whole] = [image.width, image.height, picture];
    context?.drawImage(image, 0, 0);
  }
  canvas.dataset["draft"] = String(picture.draft);
  void read();
}

function showStatus() {
  const isBusy = isSending || restTimer !== 0 || !state?.finished || state.version < awaited;
  const error = typeof whole?.error === "number" ? `${short(100 * whole.error, 2)}%` : "unknown";
  const figures = whole && `${whole.samples} sample${whole.samples === 1 ? "" : "s"}, error ${error}`;
  plain("status").textContent = figures ? `${isBusy ? "Drawing" : "Done"}: ${figures}` : isBusy ? "Solving…" : "";
  element("progress", HTMLProgressElement).value = isBusy ? (state?.progress ?? 0) : 1;
  document.body.setAttribute("aria-busy", String(isBusy));
  const notes = { mistake: state?.mistake ?? refusal, warnings: state?.warnings.join("\n") ?? "" };
  for (const [id, text] of Object.entries(notes)) {
    plain(id).textContent = text;
    plain(id).hidden = text === "";
  }
}

/** Sets every control that the user is not typing in. @type {(view: View) => void} */
function showControls(view) {
  document.title = `${view.name} – wobtrace`;
  plain("name").textContent = view.name;
  plain("moving").hidden = view.flat;
  for (const [id, names] of Object.entries({ layer: ["", ...view.layers], show: view.shows, colormap: COLORMAPS })) {
    const listed = [...select(id).options].map((option) => option.value);
    if (JSON.stringify(listed) !== JSON.stringify(names)) {
      select(id).replaceChildren(...names.map((name) => new Option(name || "all", name)));
    }
  }
  const { layer, show, layout, colormap, isolines, range, resolution } = view;
  for (const [id, value] of Object.entries({ layer, show, layout, colormap })) select(id).value = value;
  const numbers = { isolines, low: range?.[0], high: range?.[1], width: resolution[0], height: resolution[1] };
  for (const [id, value] of Object.entries(numbers)) {
    if (document.activeElement !== input(id)) input(id).value = String(value ?? "");
  }
  input("low").placeholder = whole?.range ? short(whole.range[0], 4) : "";
  input("high").placeholder = whole?.range ? short(whole.range[1], 4) : "";
}

/** Follows the server, which answers as soon as it has news. @returns {Promise<never>} */
async function follow() {
  let isLost = false;
  for (;;) {
    try {
      /** @type {State} */
      const news = await (await ask(`state?${state?.version ?? 0}-${state?.pictureVersion ?? 0}`)).json();
      if (news.loads !== state?.loads) [changes, refusal] = [news.changes, ""];
      if (isLost) [isLost, refusal] = [false, ""];
      if (news.picture) await paint(news.picture);
      state = news;
      if (!isSending) showControls(news.view);
      showStatus();
    } catch {
      isLost = true;
      complain("wobtrace has stopped. Run `wobtrace view` again, and open the URL that it prints.");
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

/** @type {(ending: string) => Promise<void>} */
async function save(ending) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await ask(`picture.${ending}`)).blob());
  link.download = `${state?.view.name.replace(/\.[^.]*$/, "")}.${ending}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** The text is shown too, for a browser that keeps its clipboard to itself. @returns {Promise<void>} */
async function copy() {
  const box = element("toml", HTMLTextAreaElement);
  box.value = await (await ask("view.toml")).text();
  box.hidden = false;
  box.select();
  await navigator.clipboard.writeText(box.value).catch(() => undefined);
}

canvas.addEventListener("pointerdown", (event) => {
  pointer = event;
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  const last = pointer ?? event;
  pointer = event;
  if (!canvas.hasPointerCapture(event.pointerId)) return void read();
  const chosen = document.querySelector("input[name=drag]:checked")?.getAttribute("value") ?? "orbit";
  const held = event.shiftKey ? "move" : event.ctrlKey || event.altKey || event.metaKey ? "turn" : chosen;
  const height = magnification() * (whole?.resolution[1] ?? canvas.height);
  const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
  if (dx !== 0 || dy !== 0) drag(event.buttons > 1 ? "pan" : held, dx / height, dy / height);
});
canvas.addEventListener("pointerleave", () => {
  pointer = undefined;
  void read();
});
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
  zoom(Math.exp(0.0012 * Math.max(-400, Math.min(400, pixels))));
}, { passive: false });
canvas.addEventListener("keydown", (event) => {
  const along = (/** @type {string} */ less, /** @type {string} */ more) => Number(event.key === more) - Number(event.key === less);
  const [dx, dy, dz] = [along("ArrowLeft", "ArrowRight"), along("ArrowUp", "ArrowDown"), along("+", "-")];
  if (dx !== 0 || dy !== 0) drag(event.shiftKey ? "move" : event.ctrlKey ? "turn" : "orbit", 0.03 * dx, 0.03 * dy);
  if (dz !== 0) zoom(1.15 ** dz);
});

for (const id of ["layer", "layout", "colormap"]) {
  select(id).addEventListener("change", () => void change({ [id]: select(id).value }));
}
// The range of one quantity would hide another.
select("show").addEventListener("change", () => void change({ show: select("show").value, range: [] }));
input("isolines").addEventListener("change", () => void change({ isolines: Math.max(0, Math.round(Number(input("isolines").value))) }));
for (const id of ["low", "high"]) {
  input(id).addEventListener("change", () => {
    const ends = [input("low"), input("high")];
    const isAutomatic = input(id).value === "";
    void change({ range: isAutomatic ? [] : ends.map((own) => Number(own.value || own.placeholder)) });
  });
}
for (const id of ["width", "height"]) {
  const side = (/** @type {string} */ own) => Math.max(1, Math.round(Number(input(own).value)));
  input(id).addEventListener("change", () => void change({ resolution: [side("width"), side("height")] }));
}
/** @type {Record<string, Vector>} */
const AXES = { x: [1, 0, 0], y: [0, 1, 0], z: [0, 0, 1] };
for (const [name, normal] of Object.entries(AXES)) {
  plain(`across-${name}`).addEventListener("click", () => {
    const plane = changes.plane ?? state?.view.plane;
    if (plane) void change({ plane: { ...plane, normal, up: name === "y" ? [0, 0, 1] : [0, 1, 0] } });
  });
}
plain("save-png").addEventListener("click", () => void save("png").catch(complain));
plain("save-exr").addEventListener("click", () => void save("exr").catch(complain));
plain("copy").addEventListener("click", () => void copy().catch(complain));
plain("reset").addEventListener("click", () => {
  changes = {};
  void change({});
});

void follow();
