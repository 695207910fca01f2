// A link into a folded section opens it.
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[href^='#']");
  const fold = link && document.getElementById(link.getAttribute("href").slice(1))?.closest("details");
  if (fold) fold.open = true;
});
