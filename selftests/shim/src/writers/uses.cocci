// SPDX-License-Identifier: GPL-2.0
// Prints each use of the FIELDS, and again those that may write one. To take its address is to
// write it, except for one of the READERS. PLACE is a field, or a part of one.

@use@
expression object;
identifier member = { FIELDS };
position p;
@@
(
 object->member@p
|
 object.member@p
)

@lent@
expression object;
identifier member = { FIELDS }, reader = { READERS };
position p;
@@
 reader(..., \(&object->member@p \| &object.member@p\), ...)

@write@
expression object, value, index;
identifier member = { FIELDS }, part;
identifier store = { WRITE_ONCE, RCU_INIT_POINTER, rcu_assign_pointer, rcu_replace_pointer, swap };
assignment operator assign;
position p != lent.p;
@@
(
 (PLACE) assign value
|
 (PLACE)++
|
 (PLACE)--
|
 ++(PLACE)
|
 --(PLACE)
|
 &(PLACE)
|
 store((PLACE), ...)
)

@swapped@
expression object, value, index;
identifier member = { FIELDS }, part;
position p;
@@
 swap(value, (PLACE))

@script:python@
member << use.member;
p << use.p;
@@
print("use", p[0].file, p[0].line, member)

@script:python@
member << write.member;
p << write.p;
@@
print("write", p[0].file, p[0].line, member)

@script:python@
member << swapped.member;
p << swapped.p;
@@
print("write", p[0].file, p[0].line, member)
