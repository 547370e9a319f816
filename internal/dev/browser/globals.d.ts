// Code that is evaluated in a page finds these there: see ear.js.
declare const ear: import("./ear.js").Ear;
declare const ears: import("./ear.js").Ear[];
