# Command lines written against the first release's manual. CLUSTER is what --cluster takes.
sweep --version
sweep list
sweep init quickstart
sweep init --cluster slurm
sweep init like-pumps --from pumps.csv --distribution weibull
sweep plan like-pumps.toml --replications 10 --workers 1

sweep run study --replications 40 --cluster $CLUSTER --quiet
sweep resume study.zarr --replications 60 --cluster $CLUSTER --wait 60s
sweep status study.zarr --scenarios
sweep verify study.zarr --repair
sweep summary study.zarr --where distribution=chen --measure mean,mse,width,coverage --format csv > summary.csv
sweep summary study.zarr --where n=30,50 --where c=1 --measure bias --format json > summary.json
sweep summary study.zarr --where estimator=mle --where shape=1.5 --measure mean,mse --rows n,r,target --columns method --format csv > wide.csv
sweep summary study.zarr --where target=shape --measure mean,rmse --rows target,omega --columns loss_family,c --mcse --width 100 --all
sweep summary study.zarr --where n=50 --measure risk --risk 'linex(c=-2)' --format latex --standalone
sweep summary study.zarr --where n=50 --reference mle --format markdown
sweep rank study.zarr --where n=50 --measure width --level 0.9 --format csv > rank.csv
sweep plot study.zarr lollipop --measure bias --where n=30 --where target=shape -o bias.pdf
sweep replay study.zarr --scenario 1 --replicate 17 --format csv > replay.csv
sweep replay study.zarr --scenario 2 --replicate 3 --format json > replicate.json

sweep run mine.toml --store own.zarr --plugin mine.py --cluster $CLUSTER --quiet
sweep summary own.zarr --measure mean,risk --risk squared_log_error --plugin mine.py --format csv > own.csv
sweep replay own.zarr --scenario 0 --replicate 5 --plugin mine.py

sweep fit pumps.csv --distribution weibull --target "survival(t=2)" --plot pumps.png --format csv > pumps-fit.csv
sweep fit coded.csv --distribution weibull --time-column a --status-column b --count-column c --failed-value 2 --decimal , --format json > coded-fit.json
sweep fit leukemia --distribution weibull --censoring 'type2(r=26)' --known shape=0.8 --prior 'scale=gamma(2, 0.05)' --method mle,quadrature --loss squared_error --loss 'linex(c=0.1)' --interval wald,hpd --level 0.9 --seed 1 --format csv > leukemia-fit.csv
sweep fit sixty-devices --cdf "Phi((ln(x) - m)/s)" --bounds m=-inf,inf --format csv > devices-fit.csv
sweep fit repairable-item --study study.toml --distribution chen --format csv > lent-fit.csv
sweep compare repairable-item --distribution weibull,exponential --cdf "burr12=1 - (1 + x^c)^(-k)" --by bic --bootstrap 199 --format csv > compare.csv
