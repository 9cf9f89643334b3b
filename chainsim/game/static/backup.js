// The backup of a whole server, for whoever has the link that it printed.

import { fetchFile, linkedToken } from "./link.js";
import { byId, onDownload } from "./page.js";

const key = linkedToken();
onDownload(byId("backup"), () => fetchFile("/api/backup", key));
