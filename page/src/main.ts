/** Puts the screens together. It runs before the rest of the file has been read, so the page answers at once. */

import { auditFiles, prepareAudit, setMaster } from "./audit";
import { openModel, prepareBudget } from "./budget";
import { byId } from "./dom";
import { start } from "./engine";
import { onDropped } from "./files";
import { prepareTemplates } from "./templates";

function showScreen(): void {
  const links = [...byId("screens").querySelectorAll("a")];
  const chosen = links.find((link) => link.hash === location.hash) ?? links[0];
  for (const link of links) {
    link.ariaCurrent = link === chosen ? "page" : null;
    byId(`${link.hash.slice(1)}-screen`).hidden = link !== chosen;
  }
}

onDropped(async (dropped, target) => {
  const files = await dropped.catch(() => []);
  const only = files.length === 1 ? files[0] : undefined;
  if (only && /\.toml$/i.test(only.path)) return openModel(only);
  location.hash = "audit";
  return only && target.closest("#master") ? setMaster(only) : auditFiles(dropped);
});
addEventListener("hashchange", showScreen);
addEventListener("DOMContentLoaded", start);
showScreen();
prepareAudit();
prepareBudget();
prepareTemplates();
