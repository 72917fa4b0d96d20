// The top view and its slider. Text from the drive is only ever set as textContent.
"use strict";
const element = (id) => document.getElementById(id);
const drive = JSON.parse(element("drive").textContent);
const canvas = element("view"), pen = canvas.getContext("2d"), slider = element("slider");
const scale = canvas.width / drive.span; // px for each metre
const last = drive.frames.length - 1;
const lightColours = new Map([["red", "#ff5c5c"], ["amber", "#ffc83d"], ["green", "#46d18c"]]);
let timer = null;

function line(points, colour, width) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width / scale;
  pen.stroke();
}

function box([x, y, yaw, length, width, id], colour) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(yaw);
  pen.fillStyle = colour;
  pen.fillRect(-length / 2, -width / 2, length, width);
  pen.scale(1 / scale, -1 / scale);
  pen.fillStyle = "#20252c";
  pen.font = `${scale}px sans-serif`;
  pen.textAlign = "center";
  if (id < 1e5) pen.fillText(id, 0, 0.35 * scale);
  pen.restore();
}

function show() {
  const frame = drive.frames[slider.value], [x, y, yaw] = frame.camera;
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.setTransform(scale, 0, 0, -scale, 0.42 * canvas.width, 0.5 * canvas.height);
  pen.rotate(-yaw);
  pen.translate(-x, -y);
  for (const points of drive.lines) line(points, "#69727d", 2);
  for (const points of drive.stopLines) line(points, "#f2f4f7", 6);
  const lights = new Map(frame.lights);
  for (const [id, points] of drive.lights) line(points, lightColours.get(lights.get(id)) ?? "#69727d", 18);
  line(drive.driven, "#3fa7ff", 2);
  for (const points of frame.predictions) line(points, "#b58cff", 3);
  for (const other of frame.others) box(other, "#a9b4c2");
  line(frame.escape, "#ff8a5c", 6);
  line(frame.plan, "#46d18c", 6);
  box([...frame.ego, ...drive.size], frame.touching ? "#ff5c5c" : "#3fa7ff");

  element("time").textContent = `${frame.time.toFixed(2)} s`;
  element("status").textContent = frame.status;
  element("refusal").textContent = frame.refusal && `Refused: ${frame.refusal}`;
  const share = frame.time / Math.max(drive.frames[last].time, 0.1);
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.setAttribute("transform", `translate(${share * cursor.dataset.span})`);
  }
}

function pause() {
  clearTimeout(timer);
  timer = null;
  element("play").textContent = "Play";
}

function playFrom(i) {
  slider.value = i;
  show();
  if (i >= last) return pause();
  element("play").textContent = "Pause";
  timer = setTimeout(playFrom, 1e3 * Math.min(drive.frames[i + 1].time - drive.frames[i].time, 0.2), i + 1);
}

slider.max = last;
slider.addEventListener("input", () => { pause(); show(); });
element("play").addEventListener("click", () => (timer ? pause() : playFrom(slider.value % Math.max(last, 1))));
show();
