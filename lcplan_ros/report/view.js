// The top view and its slider. Text from the drive is only ever set as textContent, or drawn.
"use strict";
const element = (id) => document.getElementById(id);
const drive = JSON.parse(element("drive").textContent);
const canvas = element("view"), pen = canvas.getContext("2d"), slider = element("slider");
const last = drive.frames.length - 1;
const lightColours = new Map([["red", "#ff5c5c"], ["amber", "#ffc83d"], ["green", "#46d18c"]]);
const fateColours = { chosen: "#46d18c", refused: "#ff5c5c", dearer: "#8794a5" };
const letter = (i) => String.fromCharCode(65 + i);
let timer = null, width = 0, height = 0, scale = 1; // CSS px, and those for each metre
let toScreen = (point) => point;

function lookAt([x, y, yaw]) {
  const ratio = window.devicePixelRatio || 1, cos = Math.cos(yaw), sin = Math.sin(yaw);
  width = canvas.clientWidth;
  height = canvas.clientHeight;
  scale = Math.max(width / drive.span, Math.min(width / 36, 9));
  canvas.width = ratio * width;
  canvas.height = ratio * height;
  pen.scale(ratio, ratio);
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.font = "12px system-ui, sans-serif";
  toScreen = ([px, py]) => [
    0.35 * width + scale * ((px - x) * cos + (py - y) * sin),
    0.5 * height - scale * ((py - y) * cos - (px - x) * sin),
  ];
}

function trace(points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...toScreen(point));
}

function line(points, colour, thickness, dashes = []) {
  trace(points);
  pen.strokeStyle = colour;
  pen.lineWidth = thickness;
  pen.setLineDash(dashes);
  pen.stroke();
}

function area(points, colour) {
  trace(points);
  pen.fillStyle = colour;
  pen.fill();
}

function box([x, y, yaw, length, breadth], colour) {
  const cos = Math.cos(yaw) / 2, sin = Math.sin(yaw) / 2, corners = [[1, 1], [-1, 1], [-1, -1], [1, -1]];
  area(corners.map(([a, b]) => [x + a * length * cos - b * breadth * sin, y + a * length * sin + b * breadth * cos]), colour);
}

function label(text, [x, y], colour, ground) {
  const half = pen.measureText(text).width / 2 + 3;
  pen.fillStyle = ground;
  pen.fillRect(x - half, y - 8, 2 * half, 16);
  pen.fillStyle = colour;
  pen.fillText(text, x, y + 1);
}

function drawRoad(frame) {
  for (const outline of drive.goals) area(outline, "#b9a94a50");
  for (const [kind, points] of drive.lines) {
    line(points, kind === "edge" ? "#69727d" : "#c9d0d8", kind === "edge" ? 2 : 1.2, kind === "dashed" ? [2 * scale, 2 * scale] : []);
  }
  for (const points of drive.stopLines) line(points, "#f2f4f7", 3);
  const lights = new Map(frame.lights);
  for (const [id, points] of drive.lights) line(points, lightColours.get(lights.get(id)) ?? "#69727d", 9);
}

// Each candidate's cost stands in a row along the top, with a hairline to where its path ends or leaves the view.
function labelCandidates(candidates) {
  const inView = ([x, y]) => x > 0 && x < width && y > 0 && y < height, room = 68;
  const ends = candidates.map((it, i) => ({ it, i, at: it.path.map(toScreen).findLast(inView) })).filter(({ at }) => at);
  const perRow = Math.floor(width / room);
  ends.sort((a, b) => a.at[0] - b.at[0]).forEach(({ it, i, at }, n) => {
    const count = Math.min(ends.length, perRow), first = Math.min(0.35 * width, width - (count - 0.5) * room);
    const spot = [first + (n % perRow) * room, 14 + 20 * Math.floor(n / perRow)];
    pen.beginPath();
    pen.moveTo(...spot);
    pen.lineTo(...at);
    pen.strokeStyle = `${fateColours[it.fate]}60`;
    pen.lineWidth = 1;
    pen.setLineDash([2, 3]);
    pen.stroke();
    label(`${letter(i)}  ${it.cost}`, spot, "#14181d", fateColours[it.fate]);
  });
}

function draw(frame) {
  lookAt(frame.camera);
  drawRoad(frame);
  line(drive.driven, "#3fa7ff", 1);
  for (const points of frame.predictions) line(points, "#b58cff", 1.5);
  for (const other of frame.others) box(other, "#a9b4c2");
  for (const { path, fate } of frame.candidates) if (fate !== "chosen") line(path, fateColours[fate], 1.5);
  box([...frame.ego, ...drive.size], frame.touching ? "#ff5c5c" : "#3fa7ff");
  line(frame.plan, "#46d18c", 3);
  line(frame.escape, "#ff8a5c", 3);
  if (frame.escape.length) {
    pen.beginPath();
    pen.arc(...toScreen(frame.escape.at(-1)), 5, 0, 2 * Math.PI);
    pen.stroke();
  }
  labelCandidates(frame.candidates);
  const beliefs = new Map(frame.beliefs);
  for (const [x, y, , , breadth, id] of frame.others) {
    const [across, down] = toScreen([x, y]), outward = down < toScreen(frame.ego)[1] ? -1 : 1;
    if (id < 1e5) label(`${id}`, [across, down], "#14181d", "transparent");
    if (beliefs.has(`${id}`)) label(beliefs.get(`${id}`), [across, down + outward * (0.5 * breadth * scale + 11)], "#14181d", "#ffc83d");
  }
}

function describe(frame) {
  element("status").textContent = frame.status;
  element("why").textContent = frame.why;
  element("refusal").textContent = frame.refusal && `Refused: ${frame.refusal}`;
  const table = element("candidates"), body = table.tBodies[0];
  table.hidden = !frame.candidates.length;
  body.replaceChildren();
  frame.candidates.forEach(({ name, cost, terms, fate, refusal }, i) => {
    const row = body.insertRow();
    row.className = fate;
    const cells = [letter(i), fate === "chosen" ? `${name} (chosen)` : name, cost, refusal ? `Refused: ${refusal}` : terms];
    for (const text of cells) row.insertCell().textContent = text;
  });
  const beliefs = frame.beliefs.map(([id, chance]) => `vehicle ${id}, ${chance}`).join("; ");
  element("beliefs").textContent = beliefs && `The chance that each driver gives way: ${beliefs}.`;
}

function show(typed = false) {
  const frame = drive.frames[slider.value], share = frame.time / Math.max(drive.frames[last].time, 0.1);
  draw(frame);
  describe(frame);
  if (!typed) element("time").value = +frame.time.toFixed(2);
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.setAttribute("transform", `translate(${share * cursor.dataset.span})`);
  }
}

function pause() {
  clearTimeout(timer);
  timer = null;
  element("play").textContent = "Play";
}

function goTo(time, typed = false) {
  pause();
  slider.value = Math.max(drive.frames.findLastIndex((frame) => frame.time <= time + 0.026), 0);
  show(typed);
}

function playFrom(i) {
  slider.value = i;
  show();
  if (i >= last) return pause();
  element("play").textContent = "Pause";
  timer = setTimeout(playFrom, 1e3 * Math.min(drive.frames[i + 1].time - drive.frames[i].time, 0.2), i + 1);
}

const followLink = () => goTo(Number(location.hash.match(/^#t=([\d.]+)$/)?.[1] ?? 0));
slider.max = last;
slider.addEventListener("input", () => { pause(); show(); });
element("time").addEventListener("input", (event) => goTo(Number(event.target.value), true));
element("play").addEventListener("click", () => (timer ? pause() : playFrom(slider.value % Math.max(last, 1))));
window.addEventListener("resize", () => show());
window.addEventListener("hashchange", () => { followLink(); canvas.scrollIntoView(); });
followLink();
