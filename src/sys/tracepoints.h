/* SPDX-License-Identifier: GPL-2.0 */
/* The tracepoints. docs/reference.md describes their fields. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM pathcache

#if !defined(PATHCACHE_TRACEPOINTS_H) || defined(TRACE_HEADER_MULTI_READ)
#define PATHCACHE_TRACEPOINTS_H

#include <linux/tracepoint.h>

TRACE_EVENT(pathcache_hit,
	    TP_PROTO(size_t counter),
	    TP_ARGS(counter),
	    TP_STRUCT__entry(__string(kind, labels[counter])),
	    TP_fast_assign(__assign_str(kind);),
	    TP_printk("kind=%s", __get_str(kind))
);

TRACE_EVENT(pathcache_miss,
	    TP_PROTO(unsigned int counter, const u64 *body, size_t words, u64 tail),
	    TP_ARGS(counter, body, words, tail),
	    TP_STRUCT__entry(__string(reason, labels[counter])
			     __dynamic_array(char, path, path_length(words, tail) + 1)),
	    TP_fast_assign(__assign_str(reason);
			   join_path(__get_str(path), body, words, tail);),
	    TP_printk("reason=%s path=%s", __get_str(reason), __get_str(path))
);

TRACE_EVENT(pathcache_invalidation,
	    TP_PROTO(unsigned int counter, unsigned long key),
	    TP_ARGS(counter, key),
	    TP_STRUCT__entry(__string(change, labels[counter])
			     __field(const void *, object)),
	    TP_fast_assign(__assign_str(change);
			   __entry->object = (const void *)key;),
	    TP_printk("change=%s object=%p", __get_str(change), __entry->object)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE tracepoints
#include <trace/define_trace.h>
