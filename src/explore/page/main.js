// Starts the page.

import { openLive } from "./live.js";

openLive();
