// The address names the tab, so that a reload at the bench comes back to the bench.
$(document).on("shown.bs.tab", (event) => history.replaceState(null, "", `#${event.target.dataset.value}`));
$(document).on("shiny:connected", () => {
  if (location.hash === "#bench") document.querySelector('a[data-value="bench"]').click();
});

$(document).on("shiny:disconnected", () => {
  document.getElementById("lost").hidden = false;
});

$(document).on("keydown", "#bench_offered, #bench_eaten", (event) => {
  if (event.key !== "Enter") return;
  // Shiny would otherwise wait for a pause in the typing.
  $(event.target).trigger("change");
  document.getElementById("record").click();
});
