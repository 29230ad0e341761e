# Exercises variables, functions, implicit rules, remade includes, recursion and jobs.
SIZE ?= 20
empty :=
space := $(empty) $(empty)
units := $(sort $(basename $(notdir $(wildcard src/*.in))))
kernel != echo shell assignment
override flags += -a
export GREETING = hello $(words $(units))
vpath %.in src

.PHONY: all broken clean compute nested twice
.SECONDEXPANSION:
.DELETE_ON_ERROR:

all: out/all.txt nested twice compute
	@echo $@ from $^: $$GREETING, $(kernel)

-include generated.mk
generated.mk:
	@echo 'generated := yes' > $@

out:
	mkdir -p $@
out/%.mid: %.in | out
	@cp $< $@
out/%.txt: flags += -pattern
out/%.txt: out/%.mid
	$(file > $@,$(file < $<) $* $(flags) $(@D) $(<F))
out/all.txt: private flags := -all
out/all.txt: $$(patsubst %,out/%.txt,$$(units))
	@cat $^ > $@
	@echo $(words $?) newer, $(flags)

nested:
	+@$(MAKE) -s compute SIZE=3 flags=-nested
twice::
	@echo first
twice::
	-@false

ifeq ($(generated),yes)
  ifdef units
    state = ready
  endif
else ifneq "$(MAKE_RESTARTS)" ""
  $(error the include was not remade)
endif

count = $(if $(word $1,$2),$2,$(call count,$1,$2 $(words x $2)))
reverse = $(if $1,$(call reverse,$(wordlist 2,$(words $1),$1)) $(firstword $1))
numbers := $(call count,$(SIZE),)
define rule
.PHONY: step$1
value$1 := $$(subst 1,one,$1) $$(addprefix p,$$(addsuffix .c,$$(filter %$1,$$(numbers))))
step$1: $$(addprefix step,$$(filter-out $1,$$(word $1,1 $$(numbers)))) ; $$(eval visited += $$@)
endef
$(foreach n,$(numbers),$(eval $(call rule,$n)))

compute: $(numbers:%=step%)
	@echo $(state) $(words $(visited)) $(lastword $(call reverse,$(numbers))) $(value3:.c=.o) $(flags)
	@echo $(origin SIZE) $(flavor count) $(join a b,1 2) $(suffix a.b c.d) $(dir a/b) $(strip  a   b ) $(findstring a,ab)
	@echo $(or $(empty),$(and a,b)) $(subst $(space),-,$(shell echo a; echo b)) $(notdir $(abspath a/../b) $(realpath src))
	$(info $(value reverse))

broken: absent failing
failing:
	@touch $@; exit 3

clean:
	$(RM) -r out generated.mk
