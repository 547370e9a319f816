// This file lets the assembly routines be declared in builds that leave them
// out. Every call to one is then dead code, behind the constant "assembled".
