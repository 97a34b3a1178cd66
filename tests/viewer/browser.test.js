// `wobtrace view`, used through Chromium as a user would use it.
// WOBTRACE names another binary, and CHROMIUM a browser that is not on the PATH.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import os from "node:os";
import path from "node:path";
import readline from "node:readline";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const WOBTRACE = path.resolve(process.env.WOBTRACE ?? fileURLToPath(new URL("../../target/debug/wobtrace", import.meta.url)));
const FILM = "[film]\nresolution = 160\n";
const body = (data, more = "") => `[[shape]]\ntype = "mesh"\nfile = "part.obj"\nboundary = [{ dirichlet = "${data}" }]\n${more}`;
const cube = (half) =>
  [0, 1, 2, 3, 4, 5, 6, 7].map((i) => `v ${[1, 2, 4].map((bit) => (i & bit ? half : -half)).join(" ")}\n`).join("") +
  "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n";

let browser;
before(async () => {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const places = process.env.PATH.split(path.delimiter).flatMap((folder) => names.map((name) => path.join(folder, name)));
  const others = ["Chromium", "Google Chrome"].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);
  const executablePath = process.env.CHROMIUM ?? [...places, ...others].find((own) => fs.existsSync(own));
  assert.ok(executablePath, "install Chromium, or set CHROMIUM");
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  browser = await chromium.launch({ executablePath, args });
});
after(() => browser?.close());

/** Starts a viewer of `scene` in a folder of its own, and opens its page. */
async function open(context, scene, flags = []) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "wobtrace-"));
  const file = (name) => path.join(folder, name);
  // As editors do.
  const save = (name, text) => {
    fs.writeFileSync(file("draft"), text);
    fs.renameSync(file("draft"), file(name));
  };
  save("scene.toml", scene);
  save("part.obj", cube(1));
  const server = spawn(WOBTRACE, ["view", "scene.toml", "--no-open", ...flags], { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  const page = await browser.newPage({ viewport: { width: 900, height: 600 } });
  const faults = [];
  context.after(async () => {
    await page.close();
    server.kill("SIGKILL");
    fs.rmSync(folder, { recursive: true });
    assert.deepEqual(faults, []);
  });
  const [url] = await once(readline.createInterface(server.stdout), "line");
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (own) => own.url().startsWith(url) || /^(data|blob):/.test(own.url()) || faults.push(own.url()));
  await page.goto(url);

  const state = async () => (await fetch(`${url}state`)).json();
  const settle = () => page.locator("body[aria-busy=false]").waitFor();
  const viewer = {
    page, url, server, file, save, state, settle,
    run: (...words) => execFileSync(WOBTRACE, [...words, "--quiet"], { cwd: folder, encoding: "utf8" }),
    picture: () => page.locator("canvas").evaluate((canvas) => canvas.toDataURL()),
    async drag(dx, dy, key) {
      if (key) await page.keyboard.down(key);
      await page.mouse.move(230, 300);
      await page.mouse.down();
      await page.mouse.move(230 + dx, 300 + dy, { steps: 4 });
      await page.mouse.up();
      if (key) await page.keyboard.up(key);
      await settle();
    },
    /** Points at the picture, and gives the value, its error and the point. */
    async read(x = 220, y = 280) {
      await page.mouse.move(800, 590);
      await page.locator("#readout").waitFor({ state: "hidden" });
      await page.mouse.move(x, y);
      const text = await page.locator("#readout", { hasText: "u =" }).textContent();
      const [u, stderr, ...point] = text.match(/-?\d[\d.e+-]*/g).map(Number);
      return { u, stderr, point };
    },
    /** Does `action`, and waits until the scene has been loaded and drawn again. */
    async reload(action) {
      const last = await viewer.picture();
      action();
      await page.waitForFunction((own) => document.querySelector("canvas").toDataURL() !== own, last);
      await settle();
    },
    async download(ending) {
      const [download] = await Promise.all([page.waitForEvent("download"), page.click(`#save-${ending}`)]);
      assert.equal(download.suggestedFilename(), `scene.${ending}`);
      await download.saveAs(file(`saved.${ending}`));
    },
  };
  return viewer;
}

const distance = (a, b) => Math.hypot(...a.map((own, axis) => own - b[axis]));
const near = (found, wanted, tolerance) => assert.ok(Math.abs(found - wanted) <= tolerance, `${found}, and not ${wanted}`);

test("a drag orbits, with a draft at once and a sharp picture at rest; the wheel zooms", async (context) => {
  const { page, state, settle, drag, picture } = await open(context, FILM + body("x * y + z"));
  await settle();
  const [first, { camera }] = [await picture(), (await state()).view];
  const radius = distance(camera.position, camera.look_at);
  await page.locator("canvas").evaluate((canvas) => {
    window.kinds = [];
    new MutationObserver(() => window.kinds.push(canvas.dataset.draft)).observe(canvas, { attributeFilter: ["data-draft"] });
  });
  await drag(60, 20);
  const kinds = await page.evaluate(() => window.kinds);
  assert.deepEqual([kinds[0], kinds.at(-1)], ["true", "false"]);
  const moved = (await state()).view.camera;
  assert.ok(moved.position[0] < camera.position[0] - 1 && moved.position[1] > camera.position[1]);
  near(distance(moved.position, camera.look_at), radius, 1e-6);
  assert.notEqual(await picture(), first);

  await page.mouse.wheel(0, -200);
  await page.locator("body[aria-busy=true]").waitFor();
  await settle();
  assert.ok(distance((await state()).view.camera.position, camera.look_at) < 0.9 * radius);
  await page.click("#reset");
  await settle();
  assert.equal(await picture(), first);
});

test("the plane moves and turns, and the readout agrees with probe", async (context) => {
  const { state, settle, drag, read, run } = await open(context, FILM + body("x * y + z"));
  await settle();
  const check = async () => {
    const [{ u, stderr, point }, { center, normal }] = [await read(), (await state()).view.plane];
    near(point.reduce((sum, own, axis) => sum + (own - center[axis]) * normal[axis], 0), 0, 1e-4);
    const probed = Number(run("probe", "scene.toml", `--at=${point}`).split("\n")[1].split(",")[3]);
    assert.ok(stderr < 0.02);
    near(u, probed, 4 * stderr + 1e-3);
    return { center, normal };
  };
  assert.deepEqual(await check(), { center: [0, 0, 0], normal: [0, 0, 1] });
  await drag(-40, 20, "Shift");
  const { center } = await check();
  assert.ok(center[0] === 0 && center[1] === 0 && center[2] > 0.1);
  await drag(50, 0, "Control");
  assert.ok((await check()).normal[0] > 0.1);
});

test("saving the scene or its mesh reloads it, and keeps the camera", async (context) => {
  const { state, settle, drag, read, save, reload } = await open(context, FILM + body("x + 10"));
  await settle();
  await drag(20, 0);
  const { position } = (await state()).view.camera;
  await reload(() => save("scene.toml", FILM + body("x + 20")));
  const { u, point } = await read();
  near(u, point[0] + 20, 0.01);
  await reload(() => save("part.obj", cube(0.7)));
  assert.ok((await state()).picture.range[1] < 20.71);
  assert.deepEqual((await state()).view.camera.position, position);
});

test("a mistake is shown as text over the last good picture, until it is mended", async (context) => {
  const markup = "<img src=x onerror=alert(1)>";
  const layers = `[[integrator]]\ntype = "wob-cached"\nname = "${markup}"\n`;
  const { page, settle, picture, save, reload, drag } = await open(context, FILM + body("x", layers));
  await settle();
  const good = await picture();
  assert.deepEqual(await page.locator("#layer option").allTextContents(), ["all", markup]);
  save("scene.toml", `${FILM}"${markup}" = 1\n${body("x")}`);
  await page.locator("#mistake", { hasText: markup }).waitFor();
  assert.match(await page.textContent("#mistake"), /scene\.toml:3:1/);
  assert.equal(await page.locator("img").count(), 0);
  assert.equal(await picture(), good);
  await drag(30, 0);
  assert.notEqual(await picture(), good);

  // A mesh that is missing is awaited.
  save("scene.toml", FILM + body("y").replace("part.obj", "later.obj"));
  await page.locator("#mistake", { hasText: "later.obj" }).waitFor();
  await reload(() => save("later.obj", cube(1)));
  assert.ok(await page.isHidden("#mistake"));
});

test("the saved files, and render on the copied view, show what the page shows", async (context) => {
  const { page, settle, drag, download, file, save, run } = await open(context, FILM + body("x * y + z"));
  await settle();
  await drag(30, 10);
  await drag(30, 10, "Control");
  await page.selectOption("#colormap", "inferno");
  await page.selectOption("#layout", "side-by-side");
  for (const [id, value] of Object.entries({ isolines: "5", low: "-2", high: "2" })) {
    await page.fill(`#${id}`, value);
    await page.press(`#${id}`, "Enter");
  }
  await settle();
  await download("png");
  await download("exr");
  await page.click("#copy");
  await page.locator("#toml").waitFor();
  const toml = await page.inputValue("#toml");
  assert.match(toml, /colormap = "inferno"/);
  assert.match(toml, /range = \[-2\.0, 2\.0\]/);
  save("copy.toml", `${toml}\n${body("x * y + z")}`);
  run("render", "copy.toml");

  // The mean difference of each PNG from the canvas, out of 255.
  const difference = (name) => page.locator("canvas").evaluate(async (canvas, bytes) => {
    const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
    const other = new OffscreenCanvas(image.width, image.height).getContext("2d");
    other.drawImage(image, 0, 0);
    const [a, b] = [canvas.getContext("2d"), other].map((own) => own.getImageData(0, 0, own.canvas.width, own.canvas.height).data);
    return a.length === b.length && canvas.width > 320 ? a.reduce((sum, own, at) => sum + Math.abs(own - b[at]), 0) / a.length : 255;
  }, [...fs.readFileSync(file(name))]);
  assert.equal(await difference("saved.png"), 0);
  near(await difference("copy.png"), 0, 0.3);
  const compared = execFileSync(WOBTRACE, ["compare", file("saved.exr"), file("copy.exr")], { encoding: "utf8" });
  assert.match(compared, /wob-cached/);
});

test("a slow integrator is seen to converge, and keeps its samples through a change of colour", async (context) => {
  const layers = '[[integrator]]\ntype = "wos"\n[[integrator]]\ntype = "ao"\n';
  const { page, state } = await open(context, `[film]\nresolution = 48\n${body("x", layers)}`, ["--time", "10m"]);
  const after = async (samples) => {
    await page.waitForFunction((least) => Number(/(\d+) samples/.exec(document.querySelector("#status").textContent)?.[1]) > least, samples);
    return state();
  };
  const early = await after(4);
  await page.selectOption("#colormap", "turbo");
  const late = await after(3 * early.picture.samples);
  assert.ok(late.picture.error < 0.8 * early.picture.error && late.turn === early.turn && late.view.colormap === "turbo");
  assert.match(await page.textContent("#status"), /^Drawing: \d+ samples, error [\d.]+%$/);
  await page.selectOption("#layer", "ao");
  await page.waitForFunction(() => document.querySelector("canvas").width === 48);
  await page.selectOption("#layer", "wos");
  await page.fill("#width", "100000");
  await page.press("#width", "Enter");
  await page.locator("#mistake", { hasText: "at most" }).waitFor();
});

test("a flat scene pans and zooms", async (context) => {
  const { page, state, settle, drag, read } = await open(context, `${FILM}[[shape]]\ntype = "circle"\nboundary = [{ dirichlet = "x" }]`);
  await settle();
  const [start, { size }] = [await read(), (await state()).view.plane];
  await drag(60, 0);
  const moved = await read(280, 280);
  near(moved.point[0], start.point[0], 0.03);
  near(moved.u, moved.point[0], 0.01);
  await page.mouse.wheel(0, 200);
  await page.locator("body[aria-busy=true]").waitFor();
  await settle();
  assert.ok((await state()).view.plane.size[0] > 1.1 * size[0]);
});

test("the server answers only its own page, serves no files, and ends on Ctrl-C", async (context) => {
  const { url, server, settle } = await open(context, FILM + body("x"));
  await settle();
  const { hostname, port, pathname } = new URL(url);
  assert.ok(hostname === "127.0.0.1" && /^\/[0-9a-f]{32}\/$/.test(pathname));
  const status = async (target, headers = {}, data = undefined) => {
    const request = http.request({ hostname, port, path: target, headers, method: data ? "POST" : "GET" }).end(data);
    const [response] = await once(request, "response");
    return response.resume().statusCode;
  };
  assert.equal(await status(pathname, { host: `localhost:${port}` }), 200);
  for (const target of ["/", "/state", `/${"0".repeat(32)}/state`, pathname.slice(0, -2) + "/"]) assert.equal(await status(target), 403);
  assert.equal(await status(pathname, { host: `other.invalid:${port}` }), 403);
  assert.equal(await status(`${pathname}state`, { origin: "http://other.invalid" }), 403);
  for (const name of ["scene.toml", "../scene.toml"]) assert.equal(await status(pathname + name), 404);
  assert.equal(await status(pathname, { padding: "x".repeat(40_000) }), 431);
  assert.equal(await status(`${pathname}view`, {}, " ".repeat(40_000)), 413);
  for (const changes of [{ resolution: [30_000, 30_000] }, { shape: [] }, { colormap: "none" }]) {
    assert.equal(await status(`${pathname}view`, {}, JSON.stringify({ changes, draft: false })), 400);
  }
  server.kill("SIGINT");
  assert.deepEqual(await once(server, "exit"), [0, null]);
});
