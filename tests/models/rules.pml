/* RULE(NAME) holds unless check.sh has removed that rule. It numbers the names from 1 and gives the
 * verifier one in its environment, so that one compilation serves for them all. */
hidden byte removed;
#define RULE(name) (removed != name)
#define READ_REMOVED_RULE c_code { removed = atoi(getenv("REMOVED_RULE")); }
