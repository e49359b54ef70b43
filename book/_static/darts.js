// The landing page's simulation: darts at a quarter circle, and the estimate of pi.
document.addEventListener("DOMContentLoaded", () => {
  const figure = document.querySelector(".darts");
  if (!figure) return;
  const [board, chart] = figure.querySelectorAll("canvas");
  const [reading, button] = ["p", "button"].map((tag) => figure.querySelector(tag));
  const MOST = 20000;
  const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
  let darts, history, hits, running;

  function estimate() {
    const n = darts.length;
    const share = hits / n;
    return { n, value: 4 * share, error: 4 * Math.sqrt((share * (1 - share)) / n) };
  }

  function throwMore() {
    const batch = Math.min(Math.max(Math.ceil(darts.length / 70), 20), MOST - darts.length);
    for (let i = 0; i < batch; i++) {
      const [x, y] = [Math.random(), Math.random()];
      const hit = x * x + y * y <= 1;
      darts.push({ x, y, hit });
      hits += hit;
    }
    history.push(estimate());
  }

  // Size a canvas to the screen's pixels, and return a pen that works in CSS pixels.
  function penFor(canvas) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return [pen, width, height];
  }

  const colour = (name) => getComputedStyle(figure).getPropertyValue(`--${name}`);

  function drawBoard() {
    const [pen, side] = penFor(board);
    const size = Math.max(1, 5.5 - Math.log10(darts.length) * 1.05) * (side / 260);
    for (const inside of [true, false]) {
      pen.fillStyle = colour(inside ? "cool" : "warm");
      for (const { x, y, hit } of darts)
        if (hit === inside)
          pen.fillRect(x * side - size / 2, (1 - y) * side - size / 2, size, size);
    }
    pen.strokeStyle = colour("pst-color-text-base");
    pen.arc(0, side, side, -Math.PI / 2, 0);
    pen.stroke();
  }

  function drawChart() {
    const [pen, width, height] = penFor(chart);
    const across = (n) => (Math.log(n / 20) / Math.log(MOST / 20)) * (width - 18);
    const up = (value) => height * (0.5 - (value - Math.PI) / 1.5);
    const trace = (points, errors) =>
      points.forEach((p) => pen.lineTo(across(p.n), up(p.value + errors * p.error)));
    pen.fillStyle = pen.strokeStyle = colour("cool");
    trace(history, 1.96);
    trace([...history].reverse(), -1.96);
    pen.globalAlpha = 0.2;
    pen.fill();
    pen.globalAlpha = 1;
    pen.lineWidth = 1.8;
    pen.beginPath();
    trace(history, 0);
    pen.stroke();
    pen.fillStyle = colour("warm");
    pen.fillRect(0, up(Math.PI) - 0.5, width - 18, 1);
    pen.font = `15px ${getComputedStyle(figure).fontFamily}`;
    pen.fillText("π", width - 12, up(Math.PI) + 4);
    pen.fillStyle = colour("pst-color-text-muted");
    pen.font = `13px ${getComputedStyle(figure).fontFamily}`;
    pen.textAlign = "center";
    for (const n of [100, 1000, 10000])
      pen.fillText(n.toLocaleString("en"), across(n), height - 6);
  }

  function draw() {
    drawBoard();
    drawChart();
    const { n, value, error } = estimate();
    reading.innerHTML =
      `<b>π ≈ ${value.toFixed(3)} ± ${error.toFixed(3)}</b> ` +
      `from ${n.toLocaleString("en")} darts`;
    button.textContent = n === MOST ? "Throw again" : running ? "Pause" : "Go on";
  }

  function restart() {
    [darts, history, hits] = [[], [], 0];
    do throwMore();
    while (still && darts.length < MOST);
  }

  function play(on) {
    clearInterval(running);
    running = on && darts.length < MOST && setInterval(step, 35);
    draw();
  }

  function step() {
    throwMore();
    darts.length < MOST ? draw() : play(false);
  }

  button.addEventListener("click", () => {
    if (darts.length === MOST) restart();
    play(!running);
  });
  addEventListener("resize", draw);
  new MutationObserver(draw).observe(document.documentElement, {
    attributeFilter: ["data-theme"],
  });
  figure.hidden = false;
  restart();
  play(true);
});
