// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Linux's rt4831-regulator.c, unedited, for a kernel with no device tree. Each regulator gains the constraints that
 * of_regulator.c makes of the example in Documentation/devicetree/bindings/mfd/richtek,rt4831.yaml.
 */

#include <linux/module.h>
#include <linux/regulator/driver.h>
#include <linux/regulator/machine.h>

#define RANGE(max, more_operations) \
	.min_uV = 4000000, .max_uV = max, .apply_uV = true, \
	.valid_ops_mask = REGULATOR_CHANGE_VOLTAGE | REGULATOR_CHANGE_STATUS | (more_operations)

/* By the driver's ids: DSVLCM, DSVP and DSVN. */
static const struct regulator_init_data example[] = {
	{ .constraints = { RANGE(7150000, REGULATOR_CHANGE_BYPASS) } },
	{ .constraints = { RANGE(6500000, 0), .name = "rt4831-dsvp", .boot_on = true } },
	{ .constraints = { RANGE(6500000, 0), .name = "rt4831-dsvn", .boot_on = true } },
};

static struct regulator_dev *register_constrained(struct device *dev, const struct regulator_desc *desc,
						  struct regulator_config *config)
{
	config->init_data = &example[desc->id];
	return devm_regulator_register(dev, desc, config);
}

#define devm_regulator_register register_constrained

#include "rt4831-regulator.c"
