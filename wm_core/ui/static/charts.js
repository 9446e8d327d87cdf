// What Gradio's plots lack: a width that follows their box, a name for screen readers, and export.
(() => {
  const sizes = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      const plot = target.querySelector(".js-plotly-plot");
      const drawn = plot?.querySelector(".main-svg")?.getAttribute("width");
      if (contentRect.width && drawn && Math.abs(drawn - plot.clientWidth) > 1) window.Plotly?.Plots.resize(plot);
    }
  });
  new MutationObserver(() => {
    for (const box of document.querySelectorAll(".tm-plot:not([role])")) {
      box.role = "img";
      box.setAttribute("aria-labelledby", `${box.id}-title`);
      sizes.observe(box);
    }
  }).observe(document.documentElement, { childList: true, subtree: true });

  const plain = (html) => String(html ?? "").replaceAll("<br>", " ").replace(/<[^>]*>/g, "");

  function rowsOfPlot({ data, layout }) {
    const tick = ({ tickvals, ticktext }, value, near) => {
      const index = ticktext ? tickvals.findIndex((place) => Math.abs(place - value) <= near) : -1;
      return index < 0 ? value : plain(ticktext[index]);
    };
    const rows = data.flatMap((trace) => {
      if (trace.meta) return trace.meta;
      if (trace.type === "heatmap") {
        return trace.z.flatMap((cells, row) => cells.map((cell, i) => [tick(layout.yaxis, row, 0), trace.x[i], cell]));
      }
      const x = (i) => (trace.type === "bar" ? tick(layout.xaxis, trace.x[i], 0.45) : trace.x[i]);
      return trace.name ? trace.y.map((y, i) => [plain((trace.type === "scatter" && trace.text?.[i]) || trace.name), x(i), y]) : [];
    });
    const title = (axis, otherwise) => plain(axis?.title?.text) || otherwise;
    const header = layout.meta ?? ["series", title(layout.xaxis, "x"), title(layout.yaxis, "value")];
    return [header, ...rows.filter((row) => row[2] !== null)];
  }

  function rowsOfTable(table) {
    const words = (cell) => [...cell.childNodes].filter((part) => part.tagName !== "I").map((part) => part.textContent);
    return [...table.rows].map((row) => [...row.cells].map((cell) => words(cell).join(" ")));
  }

  function field(value) {
    const text = typeof value === "string" && /^[=+\-@]/.test(value) ? `'${value}` : String(value);
    return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  async function address(box, kind) {
    const plot = box.querySelector(".js-plotly-plot");
    if (kind === "png") {
      const layout = { ...structuredClone(plot.layout), paper_bgcolor: "#fff" };
      // An image cannot use the page's font, and the system's may be wider, so the margins are left to Plotly.
      layout.font = { ...layout.font, color: "#141a24", family: "Arial, Helvetica, sans-serif" };
      layout.title = { text: document.getElementById(`${box.id}-title`)?.textContent, x: 0.02, y: 1, yanchor: "top", pad: { t: 16 } };
      layout.margin = { l: layout.margin.l + 20, r: 28, t: layout.margin.t + 52, b: layout.margin.b + 14 };
      if (layout.legend) layout.legend.x = 0;
      for (const name in layout) if (/^[xy]axis/.test(name)) layout[name].automargin = true;
      const size = { width: Math.max(plot.clientWidth, 860), height: plot.clientHeight + 120, scale: 2 };
      return Plotly.toImage({ data: plot.data, layout }, { format: "png", ...size });
    }
    const rows = plot ? rowsOfPlot(plot) : rowsOfTable(box.querySelector("table"));
    const text = rows.map((row) => `${row.map(field).join(",")}\r\n`).join("");
    return `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${text}`)}`;
  }

  document.addEventListener("click", async ({ target }) => {
    const { export: kind, of: name } = target.closest?.("[data-export]")?.dataset ?? {};
    if (!kind) return;
    const stem = target.closest(".tm-result").querySelector("[data-stem]")?.dataset.stem ?? "tokenmark";
    const href = await address(document.getElementById(name), kind);
    Object.assign(document.createElement("a"), { href, download: `${stem}-${name}.${kind}` }).click();
  });
})();
