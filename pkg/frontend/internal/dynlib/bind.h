/*
 * Include this after defining FUNCTIONS(X), a list of X(result, name,
 * parameters, arguments). It defines:
 *
 *   struct api          a pointer to each function
 *   call_NAME(api, ...) since cgo cannot call through a pointer
 *   bind_api(api, lib)  which fills in what the library has, and returns the
 *                       name of the first function that it lacks, or NULL
 */
#include <dlfcn.h>
#include <stddef.h>

#define AS_FIELD(result, name, parameters, arguments) result (*name) parameters;
struct api { FUNCTIONS(AS_FIELD) };

#define AFTER_API(...) (const struct api *api, ##__VA_ARGS__)
#define AS_CALL(result, name, parameters, arguments) \
	static inline result call_##name AFTER_API parameters { return api->name arguments; }
FUNCTIONS(AS_CALL)

#define AS_LOOKUP(result, name, parameters, arguments) \
	api->name = (result (*) parameters) dlsym(library, #name); \
	if (!api->name && !missing) missing = #name;
static inline const char *bind_api(struct api *api, void *library) {
	const char *missing = NULL;
	FUNCTIONS(AS_LOOKUP)
	return missing;
}
