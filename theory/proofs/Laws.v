(** Independent draws from a finite law give equally likely labellings. So each bound that holds pool by
    pool holds for the expectation. *)

From Nrfdr Require Export Growth Stops Tail LawModel.
From Nrfdr Require Peel.
Open Scope Q_scope.

(** * Expectations *)

Section Expectations.
  Variable F : law.

  Lemma samples_ext k : forall f g, (forall z, length z = k -> f z == g z) ->
    over_samples F k f == over_samples F k g.
  Proof.
    induction k as [|k IH]; intros f g H; [now apply H|]. apply sum_ext. intros atom _.
    apply Qmult_comp, IH; [easy|]. intros. apply H. simpl. auto.
  Qed.

  Lemma samples_add k : forall f g, over_samples F k (fun z => f z + g z) ==
    over_samples F k f + over_samples F k g.
  Proof.
    induction k as [|k IH]; intros f g; [easy|]. simpl. rewrite <- sum_add. apply sum_ext. intros. rewrite IH.
    ring.
  Qed.

  Lemma samples_scale k x : forall f, over_samples F k (fun z => x * f z) == x * over_samples F k f.
  Proof.
    induction k as [|k IH]; intros f; [easy|]. simpl. rewrite <- sum_scale. apply sum_ext. intros. rewrite IH.
    ring.
  Qed.

  Lemma samples_zero k : over_samples F k (fun _ => 0) == 0.
  Proof. induction k as [|k IH]; [easy|]. apply sum_zero. intros. rewrite IH. ring. Qed.

  Lemma samples_sum {A} k (l : list A) f :
    over_samples F k (fun z => sum l (fun a => f a z)) == sum l (fun a => over_samples F k (f a)).
  Proof. induction l as [|a l IH]; simpl; [apply samples_zero|now rewrite samples_add, IH]. Qed.

  Hypothesis F_is_law : is_law F.

  Lemma samples_le k : forall f g, (forall z, length z = k -> f z <= g z) ->
    over_samples F k f <= over_samples F k g.
  Proof.
    destruct F_is_law as [nonneg _]. rewrite Forall_forall in nonneg.
    induction k as [|k IH]; intros f g H; [now apply H|]. apply sum_le. intros atom Hatom.
    apply mul_le, IH; auto. intros. apply H. simpl. auto.
  Qed.

  Lemma law_constant x : sum F (fun atom => snd atom * x) == x.
  Proof.
    rewrite (sum_ext _ _ (fun atom => x * snd atom)), sum_scale, (proj2 F_is_law) by (intros; ring). ring.
  Qed.

  Lemma samples_constant k x : over_samples F k (fun _ => x) == x.
  Proof.
    induction k as [|k IH]; [easy|]. rewrite <- (law_constant x) at 1. apply sum_ext. intros. now rewrite IH.
  Qed.

  (** The mean number of points in a region. *)
  Lemma samples_count region k : over_samples F k (fun z => count region z) == k * law_mass F region.
  Proof.
    induction k as [|k IH]; [simpl; rewrite count_nil, Q_zero; ring|].
    rewrite Q_succ, Qmult_plus_distr_l, Qmult_1_l, <- (law_constant (k * _)). unfold law_mass at 1.
    rewrite sum_filter, <- sum_add. apply sum_ext. intros atom _.
    rewrite (samples_ext k _ (fun z => Nat.b2n (region (fst atom)) + count region z))
      by (intros; now rewrite count_cons, Q_add).
    rewrite samples_add, samples_constant, IH. destruct (region _); simpl; rewrite ?Q_succ, Q_zero; ring.
  Qed.
End Expectations.

(** * Each labelling of a sampled pool has the law of the experiment *)

Notation non_null := (fun e => negb (is_null e || is_draw e)).

Lemma sampled_pool F signals m : forall v c G, m = (v + c)%nat ->
  over_samples F m (fun pool => total (labelled Draw pool ++ labelled Signal signals) v c
                                      (fun l =>
                                        G (filter is_null l) (filter is_draw l) (filter non_null l))) ==
  ways v c * over_samples F v (fun z => over_samples F c (fun d =>
               G (labelled Null z) (labelled Draw d) (labelled Signal signals))).
Proof.
  induction m as [|m IH]; intros v c G sizes.
  { destruct v, c; try easy. simpl. unfold total, has, labelled.
    rewrite deals_of_signals. simpl. destruct (counts_of_signals signals) as (-> & -> & _). simpl.
    rewrite (filter_none is_null), (filter_none is_draw), filter_all by now intros ? (? & <- & _)%in_map_iff.
    rewrite ways_no_null, Q_succ, Q_zero. ring. }
  set (E := fun v c G => over_samples F v (fun z => over_samples F c (fun d =>
                           G (labelled Null z) (labelled Draw d) (labelled Signal signals)))).
  transitivity (one_less v (fun v' => ways v' c * E v c G) + one_less c (fun c' => ways v c' * E v c G)).
  2: { fold (E v c G). destruct v, c; try easy; cbn [one_less];
       rewrite ?pascal, ?Q_add, ?ways_no_null, ?ways_no_draw; ring. }
  cbn [over_samples]. etransitivity.
  { apply sum_ext. intros atom _. cbn [labelled map app]. eapply Qeq_trans, Qmult_plus_distr_r.
    apply Qmult_comp; [reflexivity|]. eapply Qeq_trans, samples_add. apply samples_ext. intros.
    apply total_cons. }
  rewrite sum_add. apply Qplus_comp; [destruct v as [|v]|destruct c as [|c]]; cbn [one_less].
  1, 3: apply sum_zero; intros; rewrite samples_zero; ring.
  - unfold E. cbn [over_samples]. rewrite <- sum_scale. apply sum_ext. intros atom _.
    etransitivity; [apply Qmult_comp; [reflexivity|apply (IH v c (fun z => G ((fst atom, Null) :: z)));
      lia]|].
    simpl. ring.
  - unfold E. cbn [over_samples]. rewrite samples_sum, <- sum_scale. apply sum_ext. intros atom _.
    etransitivity; [apply Qmult_comp; [reflexivity|apply (IH v c (fun z d => G z ((fst atom, Draw) :: d)));
      lia]|].
    rewrite samples_scale. simpl. ring.
Qed.

Theorem equally_likely F v M signals f :
  expectation F v M signals f ==
  over_samples F (v + M) (fun pool => mean {| pool := pool; n0 := v;
    signals := signals |} (fun t => f (by_label t))).
Proof.
  pose proof (Q_positive _ (ways_positive v M)). apply (Qmult_inj_l _ _ (ways v M)); [lra|].
  unfold expectation. rewrite <- (sampled_pool F signals (v + M) v M (fun z d s =>
    f (z ++ d ++ s))) by trivial.
  rewrite <- samples_scale. apply samples_ext. intros pool sizes. rewrite (mean_as_total _ M) by trivial.
  symmetry. apply Qmult_div_r. simpl. lra.
Qed.

(** * The order of a table does not matter, since the rule can put each group in that order itself *)

Definition sorting (r : rule) : rule := fun seen => r (map by_label seen).

Lemma by_label_permutes l : Permutation (by_label l) l.
Proof.
  unfold by_label. induction l as [|[x []] l IH]; simpl; auto; symmetry.
  - rewrite app_assoc in *. now apply Permutation_cons_app.
  - now apply Permutation_cons_app.
Qed.

Lemma filter_by_label p l : filter p (by_label l) = by_label (filter p l).
Proof.
  assert (swap : forall p', filter p (filter p' l) = filter p' (filter p l)).
  { intros p'. induction l as [|e l IH]; trivial. simpl.
    destruct (p e) eqn:E, (p' e) eqn:E'; simpl; now rewrite ?E, ?E', IH. }
  unfold by_label. now rewrite !filter_app, !swap.
Qed.

Lemma grow_by_label r fuel : forall seen l,
  grow r fuel (map by_label seen) (by_label l) = map by_label (grow (sorting r) fuel seen l).
Proof.
  induction fuel as [|fuel IH]; intros seen l; trivial. rewrite !grow_step. cbn [map].
  assert (same : forall key e, lowest key (map fst (by_label l)) e = lowest key (map fst l) e).
  { intros. apply eq_true_iff_eq. rewrite !lowest_spec. now setoid_rewrite (by_label_permutes l). }
  rewrite <- IH, map_app. unfold next, rest. cbn [map]. rewrite <- !filter_by_label.
  now rewrite (filter_ext _ _ (same _)), (filter_ext _ _ (fun e => f_equal negb (same _ e))).
Qed.

Lemma path_by_label r l : path r (by_label l) = map by_label (path (sorting r) l).
Proof. unfold path. rewrite (Permutation_length (by_label_permutes l)). apply (grow_by_label r _ []). Qed.

Lemma group_by_label c g : Permutation (with_count c (by_label g)) (with_count c g).
Proof. unfold with_count. rewrite filter_by_label. apply Permutation_map, by_label_permutes. Qed.

Lemma count_by_label p l : count p (by_label l) = count p l.
Proof. apply count_permutation, by_label_permutes. Qed.

Lemma peel_counts_by_label groups : Permutation (peel_counts (map by_label groups)) (peel_counts groups).
Proof.
  assert (same : forall groups, draws (concat (map by_label groups)) = draws (concat groups)).
  { intros gs. induction gs; simpl; rewrite ?count_app, ?count_by_label; auto. }
  induction groups as [|g later IH]; trivial. cbn [map peel_counts].
  now rewrite IH, group_by_label, <- (same (g :: later)).
Qed.

Lemma nr_counts_by_label groups : forall inside,
  Permutation (nr_counts inside (map by_label groups)) (nr_counts inside groups).
Proof.
  induction groups as [|g later IH]; trivial. intros. simpl. now rewrite IH, group_by_label, count_by_label.
Qed.

Lemma stop_ignores_order under counted counted' start : Permutation counted counted' ->
  fdp (step_up_down under counted start) = fdp (step_up_down under counted' start).
Proof.
  intros H. unfold fdp, step_up_down, under_line.
  replace (stop under counted' start) with (stop under counted start).
  - rewrite !count_map, !count_filter, !map_length, (count_permutation _ _ _ H).
    do 3 f_equal. apply (count_permutation _ _ _ H).
  - apply Nat.le_antisymm; apply stop_monotone; intros;
      now rewrite ?(Permutation_length H), ?(count_permutation _ _ _ H).
Qed.

Lemma procedures_ignore_order q start procedure :
  In procedure [fun r => peel r q; fun r => adaptive_peel r q; fun r => nr r q start] ->
  forall r l, fdp (procedure r (by_label l)) = fdp (procedure (sorting r) l).
Proof.
  intros H r l. pose proof (peel_counts_by_label (path (sorting r) l)) as same.
  destruct H as [<-|[<-|[<-|[]]]]; unfold peel, adaptive_peel, nr, step_up;
    rewrite path_by_label, !count_by_label.
  all: rewrite ?(Permutation_length same), ?(count_permutation _ _ _ same).
  all: auto using stop_ignores_order, nr_counts_by_label.
Qed.

(** * From each pool to the expectation *)

Theorem pool_by_pool F v M signals q start procedure bound : is_law F ->
  In procedure [fun r => peel r q; fun r => adaptive_peel r q; fun r => nr r q start] ->
  (forall pool r, fdr {| pool := pool; n0 := v; signals := signals |} (procedure r) <= bound) ->
  forall r, expected_fdr F v M signals procedure r <= bound.
Proof.
  intros HF which each_pool r. unfold expected_fdr.
  rewrite equally_likely, <- (samples_constant F HF (v + M) bound).
  apply samples_le; trivial. intros pool sizes. set (P := Build_problem pool v signals).
  eapply Qle_trans, (each_pool pool (sorting (r (tally F (table_of P))))). fold P. unfold fdr.
  rewrite !(mean_as_total P M) by trivial. apply div_le, total_le; [apply Q_nonneg|].
  intros l (same_points & _)%deals_keep _ _. rewrite (procedures_ignore_order q start procedure which).
  replace (tally F (by_label l)) with (tally F (table_of P)); [apply Qle_refl|].
  apply map_ext. intros atom. now rewrite count_by_label, <- !(count_map (fun x => x =? fst atom) fst),
    same_points.
Qed.

Theorem peel_expectation F (v M : nat) signals r q : is_law F -> 0 <= q ->
  expected_fdr F v M signals (fun r => peel r q) r <= v / (v + length signals)%nat * q.
Proof.
  intros HF Hq. apply (pool_by_pool F v M signals q O); simpl; auto.
  intros pool r'. now apply (Peel.peel_bound (Build_problem pool v signals)).
Qed.

Theorem tail_expectation F (v M : nat) signals far procedure r : is_law F ->
  expected_fdr F v M signals (fun r => with_tail far (procedure r)) r <=
  expected_fdr F v M signals procedure r + v * law_mass F far.
Proof.
  intros HF. unfold expected_fdr, expectation. rewrite <- samples_count, <- samples_add by trivial.
  apply samples_le; trivial. intros z _. rewrite <- (samples_constant F HF M (count far z)), <- samples_add.
  apply samples_le; trivial. intros d _. eapply Qle_trans; [apply union_fdp|]. apply Qplus_le_r.
  destruct (existsb _ _) eqn:E; [|apply Q_nonneg]. apply existsb_exists in E as (e & He & []%andb_true_iff).
  unfold labelled in He. rewrite !in_app_iff, !in_map_iff in He.
  destruct He as [(x & <- & Hx)|[(x & <- & _)|(x & <- & _)]]; try easy.
  apply Q_positive. unfold count. assert (In x (filter far z)) by now apply filter_In.
  destruct (filter far z); [easy|simpl; lia].
Qed.

Close Scope Q_scope.
