// Small aids to reading. Every page works without them.
(() => {
  function showCurrentPageInSidebar() {
    const sidebar = document.querySelector(".bd-sidebar-primary");
    const current = sidebar?.querySelector(".bd-sidenav li.current");
    if (!current) return;
    const below = current.getBoundingClientRect().top - sidebar.getBoundingClientRect().top;
    if (below < 0 || below > 0.8 * sidebar.clientHeight)
      sidebar.scrollTop += below - sidebar.clientHeight / 2;
  }

  // Two panels side by side are too small on a phone. Crops of the same picture, one
  // above another, take its place there; figures.css chooses between them.
  function stackPanels(image) {
    const edges = [0, ...image.dataset.cuts.split(",").map(Number), 1];
    const stack = document.createElement("div");
    stack.className = "panels";
    for (let i = 1; i < edges.length; i++) {
      const share = edges[i] - edges[i - 1];
      const [frame, crop] = [document.createElement("div"), new Image()];
      frame.style.maxWidth = `${share * image.getAttribute("width")}px`;
      crop.src = image.src;
      crop.alt = i === 1 ? image.alt : `Panel ${i} of the same figure.`;
      crop.style.width = `${100 / share}%`;
      crop.style.marginLeft = `${(-100 * edges[i - 1]) / share}%`;
      frame.append(crop);
      stack.append(frame);
    }
    image.after(stack);
  }

  // A keyboard can scroll only what it can reach. A phone hides its scroll bars, so
  // there a fading edge is the only sign of more to the right.
  function markWhatScrolls() {
    for (const box of document.querySelectorAll("article :is(div.math, .mclib-table, pre)")) {
      if (box.scrollWidth > box.clientWidth + 1) box.tabIndex = 0;
      box.onscroll = () =>
        box.classList.toggle("continues", box.scrollLeft + box.clientWidth + 2 < box.scrollWidth);
      box.onscroll();
    }
  }

  // The index of the library forwards an address that ends in a name to its entry.
  function forwardToEntry() {
    const link = [...document.querySelectorAll(".names a")].find((a) =>
      `${location.hash}.`.startsWith(`${a.hash}.`),
    );
    if (link) location.replace(link.href.split("#")[0] + location.hash);
  }

  document.addEventListener("DOMContentLoaded", () => {
    forwardToEntry();
    document.querySelectorAll('img[data-cuts]:not([data-cuts=""])').forEach(stackPanels);
  });
  addEventListener("load", async () => {
    showCurrentPageInSidebar();
    await window.MathJax?.startup?.promise;
    markWhatScrolls();
  });
  addEventListener("resize", markWhatScrolls);
})();
