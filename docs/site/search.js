// Adjusts Sphinx's search, once that has loaded. `search.py` supplies MANUAL.

document.addEventListener("DOMContentLoaded", () => {
  // An excerpt needs the other page, which a browser may not fetch from the disk.
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== "file:";
  Scorer.score = (result) => {
    const [page, title, anchor, , score] = result;
    const [terms, meaning] = MANUAL.glossary[anchor] ?? [];
    if (terms) [result[1], result[3]] = [`${title} > ${terms}`, meaning];
    return score - MANUAL.menu.indexOf(page) / MANUAL.menu.length; // in place of the alphabet
  };
});
