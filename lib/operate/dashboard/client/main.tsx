import "./early.ts";
import { render } from "preact";
import { App } from "./app.tsx";
import { followLinks } from "./router.ts";
import { applyTheme } from "./theme.ts";

applyTheme();
followLinks();
render(<App />, document.body);
