// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Linux's rt4831.c, unedited, for a kernel with no device tree. It gains an I2C id to bind by, and its backlight
 * gains the properties of the example in Documentation/devicetree/bindings/mfd/richtek,rt4831.yaml.
 */

#include <dt-bindings/leds/rt4831-backlight.h>
#include <linux/i2c.h>
#include <linux/mfd/core.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/slab.h>

static const struct property_entry backlight_properties[] = {
	PROPERTY_ENTRY_U32("default-brightness", 1024),
	PROPERTY_ENTRY_U32("max-brightness", 2048),
	PROPERTY_ENTRY_U8("richtek,bled-ovp-sel", RT4831_BLOVPLVL_21V),
	PROPERTY_ENTRY_U8("richtek,channel-use", RT4831_BLED_ALLCHEN),
	{}
};
static const struct software_node backlight_node = { .properties = backlight_properties };
static const struct i2c_device_id ids[] = { { "rt4831" }, {} };

static int add_cells(struct device *dev, int id, const struct mfd_cell *cells, int count)
{
	struct mfd_cell *copies = devm_kmemdup(dev, cells, count * sizeof(*cells), GFP_KERNEL);
	int i;

	if (!copies)
		return -ENOMEM;
	for (i = 0; i < count; i++)
		if (!strcmp(copies[i].name, "rt4831-backlight"))
			copies[i].swnode = &backlight_node;
	return devm_mfd_add_devices(dev, id, copies, count, NULL, 0, NULL);
}

static int add_driver(struct i2c_driver *driver)
{
	driver->id_table = ids;
	return i2c_add_driver(driver);
}

#define devm_mfd_add_devices(dev, id, cells, count, ...) add_cells(dev, id, cells, count)
#undef module_i2c_driver
#define module_i2c_driver(driver) module_driver(driver, add_driver, i2c_del_driver)

#include "rt4831.c"
