from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("auction", "0002_previews_and_mail"),
    ]

    operations = [
        migrations.CreateModel(
            name="MemberBookRow",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("auction", models.CharField(max_length=64)),
                ("party", models.CharField(max_length=65)),
                ("state", models.TextField()),
                ("has_merit", models.BooleanField()),
                ("at_risk", models.BooleanField()),
                ("paid", models.BooleanField()),
                ("owed_eur", models.TextField(null=True)),
            ],
            options={
                "db_table": "member_book",
            },
        ),
        migrations.AlterField(
            model_name="account",
            name="party",
            field=models.CharField(blank=True, max_length=65),
        ),
        migrations.AlterField(
            model_name="account",
            name="role",
            field=models.CharField(
                choices=[
                    ("operator", "operator"),
                    ("auditor", "auditor"),
                    ("exchange", "exchange"),
                    ("tso", "tso"),
                    ("trader", "trader"),
                ],
                max_length=20,
            ),
        ),
        migrations.AddIndex(
            model_name="eventrow",
            index=models.Index(fields=["party", "kind", "number"], name="event_party"),
        ),
        migrations.AddIndex(
            model_name="memberbookrow",
            index=models.Index(fields=["party", "at_risk"], name="member_book_at_risk"),
        ),
        migrations.AddConstraint(
            model_name="memberbookrow",
            constraint=models.UniqueConstraint(fields=("auction", "party"), name="member_book_of_auction"),
        ),
    ]
