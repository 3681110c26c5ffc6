const options = { responsive: true, displaylogo: false, showSendToCloud: false, doubleClick: "reset" };
const replay = figures.replay;
const [timeline, scene, moment, caption, framing] = ["timeline", "scene", "moment", "caption", "framing"].map((id) => document.getElementById(id));

// Convex pieces, each with its pose (x, y, z, then a quaternion), as the arrays of one Plotly mesh.
function joined(pieces) {
  const mesh = { x: [], y: [], z: [], i: [], j: [], k: [] };
  for (const [piece, [px, py, pz, x, y, z, w]] of pieces) {
    const first = mesh.x.length;
    for (const [a, b, c] of piece.vertices) {
      const [u, v, t] = [2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)];
      mesh.x.push(px + a + w * u + y * t - z * v);
      mesh.y.push(py + b + w * v + z * u - x * t);
      mesh.z.push(pz + c + w * t + x * v - y * u);
    }
    for (const [i, j, k] of piece.faces) {
      mesh.i.push(first + i);
      mesh.j.push(first + j);
      mesh.k.push(first + k);
    }
  }
  return mesh;
}

function solid(name, pieces, opacity) {
  const lighting = { ambient: 0.55, diffuse: 0.55, specular: 0.05, facenormalsepsilon: 0 };
  const look = { color: replay.colours[name], opacity, flatshading: true, lighting, hoverinfo: "skip" };
  return { type: "mesh3d", name, visible: pieces.length > 0, ...look, ...joined(pieces) };
}

function dots(name, clouds) {
  const { x, y, z } = joined(clouds.map(([index, , ...pose]) => [{ vertices: replay.clouds[index], faces: [] }, pose]));
  return { type: "scatter3d", mode: "markers", name, x, y, z, marker: { size: 1.5, color: replay.colours[name] }, hoverinfo: "skip" };
}

function view() {
  const ranges = framing.checked ? replay.close : replay.ranges;
  const sides = ranges.map(([low, high]) => high - low);
  const axis = (name, index) => ({ title: { text: `${name}, m` }, range: [...ranges[index]], showspikes: false, nticks: 6 });
  const share = (index) => sides[index] / Math.max(...sides);
  return {
    font: { ...figures.timeline.layout.font, size: 10 },
    margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false,
    uirevision: "kept",
    scene: {
      xaxis: axis("x", 0),
      yaxis: axis("y", 1),
      zaxis: axis("z", 2),
      aspectmode: "manual",
      aspectratio: { x: share(0), y: share(1), z: share(2) },
      camera: { eye: replay.eye, center: { x: 0, y: 0, z: -0.08 } },
    },
  };
}

function draw() {
  const frame = replay.frames[moment.value];
  const arm = (fixed) => replay.arm.filter((piece) => (piece.joint === 0) === fixed).map((piece) => [piece, frame.joints[piece.joint]]);
  const obstacles = frame.obstacles.map(([form, ...pose]) => [replay.forms[form], pose]);
  const solids = [solid("mount", arm(true), 1), solid("arm", arm(false), framing.checked ? 0.25 : 1), solid("obstacle", obstacles, 0.45)];
  const clouds = ["cloud", "marked cloud"].map((name, marked) => dots(name, frame.clouds.filter((cloud) => cloud[1] == marked)));
  caption.textContent = `${frame.t.toFixed(2)} s · ${frame.status}${frame.cause ? " · " + frame.cause : ""}`;
  return Plotly.react(scene, [...replay.lines, ...solids, ...clouds.filter((cloud) => cloud.x.length)], view(), options);
}

// Many pointer moves between two paints make one drawing.
let waiting = false;
function redraw() {
  if (waiting) return;
  waiting = true;
  requestAnimationFrame(() => {
    waiting = false;
    draw();
  });
}

function showTime(t) {
  const later = replay.frames.findIndex((frame) => frame.t >= t);
  moment.value = later < 0 ? moment.max : later;
  redraw();
}

for (const row of document.querySelectorAll(".episode")) {
  const [start, end] = [Number(row.dataset.start), Number(row.dataset.end)];
  const room = Math.max(0.25 * (end - start), 0.5);
  row.onclick = () => {
    Plotly.relayout(timeline, { "xaxis.range": [start - room, end + room] });
    showTime((start + end) / 2);
  };
  row.onkeydown = (event) => event.key === "Enter" && row.click();
}
moment.max = replay.frames.length - 1;
moment.value = replay.opening;
moment.oninput = redraw;
framing.onchange = redraw;

Promise.all([
  Plotly.newPlot(timeline, figures.timeline.data, figures.timeline.layout, options),
  Plotly.newPlot("spread", figures.spread.data, figures.spread.layout, options),
  figures.crossings && Plotly.newPlot("crossings", figures.crossings.data, figures.crossings.layout, options),
  draw(),
]).then(() => {
  timeline.on("plotly_hover", (event) => showTime(event.points[0].x));
  document.body.dataset.drawn = "yes";
});
