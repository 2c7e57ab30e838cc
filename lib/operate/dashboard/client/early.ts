import { keepToken, requestEarly } from "./server.ts";

// Runs before the other modules, which take a while to set up, so that the server works meanwhile.

keepToken();
requestEarly("/api/app");
if (location.pathname === "/") requestEarly("/api/jobs");
