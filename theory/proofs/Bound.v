(** The bound on the false discoveries covers every set at once, under every rule.

    Ties only raise counts. So the bound covers whenever the order of entry is within the envelope, read
    forwards for nr and backwards for peel. By the entry lemma that order is a uniformly random
    arrangement, and with fewer null rows it is more likely to be within the envelope. *)

From Nrfdr Require Export Entry Exchange BoundModel.

(** * One table *)

Lemma nulls_before_zero w : nulls_before 0 w = 0.
Proof. now destruct w. Qed.

Lemma nulls_before_app w w' : forall c,
  nulls_before c (w ++ w') = nulls_before c w + nulls_before (c - draws w) w'.
Proof.
  induction w as [|e w IH]; intros c; [simpl; now rewrite Nat.sub_0_r|].
  destruct c as [|c]; [now rewrite !nulls_before_zero|].
  rewrite count_cons. cbn [nulls_before app]. destruct (is_draw e); now rewrite IH, ?Nat.add_assoc.
Qed.

Lemma all_before w : forall c, draws w < c -> nulls_before c w = nulls w.
Proof.
  induction w as [|[x b] w IH]; intros [|c]; try easy. rewrite !count_cons.
  destruct b; simpl; intros; rewrite IH; lia.
Qed.

Lemma nulls_before_word l : forall c, nulls_before c (word l) = nulls_before c l.
Proof.
  unfold word. induction l as [|[x []] l IH]; intros [|c]; simpl; now rewrite ?IH, ?nulls_before_zero.
Qed.

Lemma word_rev l : rev (word l) = word (rev l).
Proof.
  induction l as [|e l IH]; trivial. change (e :: l) with ([e] ++ l) at 1. cbn [rev].
  rewrite !word_app, rev_app_distr, IH. now destruct e as [x []].
Qed.

(** The null rows with a count of c or less. *)
Definition low_nulls (c : nat) := count (fun row : observation * nat => is_null (fst row) && (snd row <=? c)).

Lemma low_nulls_in_group c k group : low_nulls c (with_count k group) <= if k <=? c then nulls group else 0.
Proof.
  unfold low_nulls, with_count. rewrite count_map, count_filter. cbn [fst snd]. destruct (k <=? c).
  - apply count_le. now intros [x []].
  - rewrite count_none; trivial. now intros [x []].
Qed.

Lemma low_nulls_of_nr c groups : forall inside,
  low_nulls c (nr_counts inside groups) <= nulls_before (c - inside) (concat groups).
Proof.
  induction groups as [|g later IH]; intros inside; trivial. cbn [nr_counts concat]. unfold low_nulls.
  rewrite count_app, nulls_before_app, <- Nat.sub_add_distr. apply Nat.add_le_mono, IH.
  eapply Nat.le_trans; [apply low_nulls_in_group|].
  destruct (Nat.leb_spec (1 + inside + draws g) c); [rewrite all_before|]; lia.
Qed.

Lemma low_nulls_of_peel c groups : low_nulls c (peel_counts groups) <= nulls_before c (rev (concat groups)).
Proof.
  assert (count_rev : forall p (l : list observation), count p (rev l) = count p l).
  { intros. symmetry. apply count_permutation, Permutation_rev. }
  induction groups as [|g later IH]; trivial. cbn [peel_counts concat]. unfold low_nulls.
  rewrite count_app, rev_app_distr, nulls_before_app, Nat.add_comm. apply Nat.add_le_mono; [apply IH|].
  eapply Nat.le_trans; [apply low_nulls_in_group|]. rewrite count_app.
  destruct (Nat.leb_spec (1 + (draws g + draws (concat later))) c); [rewrite all_before|]; rewrite ?count_rev;
    lia.
Qed.

Lemma count_in_subset {A} (p : A -> bool) l : forall set, In set (subsets l) -> count p set <= count p l.
Proof.
  induction l as [|a l IH]; simpl; intros set H; [now destruct H as [<-|[]]|].
  apply in_app_or in H as [(set' & <- & H%IH)%in_map_iff|H%IH]; rewrite !count_cons; lia.
Qed.

Lemma most_false_holds env set :
  (forall c v, In (c, v) env -> low_nulls c set <= v) -> nulls (map fst set) <= most_false env set.
Proof.
  rewrite count_map. unfold most_false. induction env as [|[c v] env IH]; intros H; [apply count_le_length|].
  apply Nat.min_glb; [|apply IH; intros; apply H; now right].
  apply Nat.le_trans with (low_nulls c set + count (fun row => c <? snd row) set).
  2: apply Nat.add_le_mono_r, H; now left.
  unfold low_nulls. clear. induction set as [|[e k] set IH]; trivial.
  rewrite !count_cons. cbn [fst snd]. rewrite Nat.ltb_antisym. destruct (is_null e), (k <=? c); simpl; lia.
Qed.

Lemma within_covers env w counted : (forall c, low_nulls c counted <= nulls_before c w) ->
  within env w = true -> covers (most_false env) counted = true.
Proof.
  unfold within, covers. rewrite !forallb_forall. intros low inside set Hset.
  apply Nat.leb_le, most_false_holds. intros c v H%inside%Nat.leb_le.
  rewrite <- H, <- low. now apply count_in_subset.
Qed.

(** * Fewer null rows *)

Lemma within_monotone env w w' :
  (forall c, nulls_before c w' <= nulls_before c w) -> within env w = true -> within env w' = true.
Proof.
  unfold within. rewrite !forallb_forall. intros fewer inside [c v] H%inside%Nat.leb_le.
  apply Nat.leb_le. now rewrite fewer.
Qed.

Lemma fewer_before w : forall e others c, In (e, others) (picks is_null w) ->
  nulls_before c others <= nulls_before c w.
Proof.
  induction w as [|first w IH]; [easy|]. intros e others [|c]; [now rewrite !nulls_before_zero|].
  cbn [picks]. intros [H|([e' others'] & [= <- <-] & H)%in_map_iff]%in_app_or.
  - destruct first as [x []]; try easy. destruct H as [[= <- <-]|[]]. simpl. lia.
  - simpl. destruct (is_draw first); [|apply Nat.add_le_mono_l]; eauto.
Qed.

Open Scope Q_scope.

Lemma indicator_le (a b : bool) : (a = true -> b = true) -> (if a then 1 else 0) <= if b then 1 else 0.
Proof. destruct a, b; try easy. intros H. now discriminate H. Qed.

(** An arrangement of m points arises in m + 1 ways by deleting a null row from a longer one. *)
Lemma deleting_a_null m : forall F,
  sum (deals (blank (S m))) (for_each is_null (fun _ => F)) == S m * sum (deals (blank m)) F.
Proof.
  induction m as [|m IH]; intros F; [unfold for_each; simpl; rewrite Q_succ, Q_zero; ring|].
  change (blank (S (S m))) with ((O, Draw) :: blank (S m)). rewrite deals_cons.
  cbn [options is_signal snd fst sum].
  rewrite !for_each_cons, !IH. cbn [when is_null snd]. change (blank (S m)) with ((O, Draw) :: blank m).
  rewrite !deals_cons, (Q_succ (S m)). simpl. ring.
Qed.

Definition share_within (env : envelope) (v c : nat) : Q :=
  total (blank (v + c)) v c (fun w => when (within env w) 1) / ways v c.

Lemma one_more_null env v c : share_within env (S v) c <= share_within env v c.
Proof.
  unfold share_within. set (inside := fun w => when (within env w) 1).
  assert (deleted : S v * total (blank (S v + c)) (S v) c inside <=
    S (v + c) * total (blank (v + c)) v c inside).
  { unfold total at 2. rewrite <- deleting_a_null, <- total_scale.
    eapply Qle_trans; [|apply Qeq_le, (total_for_each _ (S v) c is_null Null (fun _ => inside)), picked_null].
    apply total_le. intros w _ <- _. unfold count.
    rewrite <- picked_observations, map_length, <- sum_constant.
    apply sum_le. intros [e others] picked. unfold inside. cbn [snd].
    apply indicator_le, within_monotone. intros. eapply fewer_before, picked. }
  assert (more_ways : ways (S v) c * S v == S (v + c) * ways v c).
  { rewrite <- !Q_mul. replace (ways (S v) c * S v)%nat with (S (v + c) * ways v c)%nat; [easy|].
    destruct c as [|c]; [rewrite !ways_no_draw; lia|]. pose proof (absorption v c). rewrite pascal. lia. }
  pose proof (Q_positive _ (ways_positive v c)). pose proof (Q_positive _ (ways_positive (S v) c)).
  apply div_le_div; try lra. apply (Qmult_le_r _ _ (S v)); [rewrite Q_succ; apply Q_succ_positive|].
  rewrite <- (Qmult_assoc _ (ways (S v) c)), more_ways. nra.
Qed.

Lemma coverage_as_share env v c : coverage env v c == share_within env v c.
Proof.
  unfold coverage, chance, share_within. rewrite (mean_as_total _ c) by apply repeat_length.
  replace (table_of _) with (blank (v + c)); [reflexivity|].
  unfold table_of, blank. simpl. rewrite app_nil_r. induction (v + c)%nat; simpl; congruence.
Qed.

Lemma coverage_falls env v n c : (v <= n)%nat -> coverage env n c <= share_within env v c.
Proof.
  rewrite coverage_as_share. induction 1 as [|n _ IH]; [apply Qle_refl|].
  eapply Qle_trans; [apply one_more_null|apply IH].
Qed.

(** * The theorems *)

Theorem bound_covers P (M : nat) r env counts : length (pool P) = (n0 P + M)%nat ->
  counts = peel_counts \/ counts = nr_counts 0 ->
  coverage env (size P) M <= chance P (fun table => covers (most_false env) (counts (path r table))).
Proof.
  intros sizes which. eapply Qle_trans; [apply (coverage_falls env (n0 P)), Nat.le_add_r|].
  unfold chance, share_within. rewrite (mean_as_total P M), <- sizes,
    <- (proj1 (counts_of_table P)) by trivial.
  apply div_le; [apply Q_nonneg|].
  destruct which as [-> | ->]; [rewrite <- total_backwards|]; rewrite <- (entry_lemma r).
  all: apply total_le; intros l _ _ _; apply indicator_le, within_covers; intros c;
    rewrite ?word_rev, nulls_before_word.
  - apply low_nulls_of_peel.
  - rewrite <- (Nat.sub_0_r c) at 2. apply low_nulls_of_nr.
Qed.

Lemma filter_in_subsets {A} (p : A -> bool) l : forall set, In set (subsets l) ->
  In (filter p set) (subsets l).
Proof.
  induction l as [|a l IH]; simpl; intros set H; [destruct H as [<-|[]]; auto|].
  apply in_or_app. apply in_app_or in H as [(set' & <- & H)%in_map_iff|H]; auto.
  simpl. destruct (p a); auto using in_map.
Qed.

Lemma counted_are_rows counts : counts = peel_counts \/ counts = nr_counts 0 ->
  forall groups, map fst (counts groups) = filter is_row (concat groups).
Proof.
  intros [-> | ->] groups; [|generalize O]; induction groups as [|g later IH]; trivial.
  all: intros; simpl; unfold with_count; now rewrite map_app, filter_app, IH, map_map, map_id.
Qed.

Lemma tail_covers far env counted : count (fun e => is_null e && far (fst e)) (map fst counted) = O ->
  covers (most_false env) counted = true -> covers (most_false_with_tail far env) counted = true.
Proof.
  unfold covers. rewrite !forallb_forall, count_map. intros none covered set Hset. apply Nat.leb_le.
  eapply Nat.le_trans; [|now apply Nat.leb_le, covered, filter_in_subsets].
  apply (count_in_subset (fun row => is_null (fst row) && far (fst (fst row)))) in Hset. rewrite none in Hset.
  rewrite !count_map, count_filter. clear - Hset. induction set as [|row set IH]; trivial.
  rewrite !count_cons in *. destruct (is_null _), (far _); simpl in *; lia.
Qed.

Lemma tail_covers_unless far env counted table : incl (map fst counted) table ->
  (if covers (most_false env) counted then 1 else 0) <=
  (if covers (most_false_with_tail far env) counted then 1 else 0) +
  (if existsb (fun e => is_null e && far (fst e)) table then 1 else 0).
Proof.
  intros among. destruct (existsb _ table) eqn:far_null; [now do 2 destruct (covers _ _)|].
  rewrite Qplus_0_r. apply indicator_le, tail_covers, count_none. intros e He%among. apply not_true_is_false.
  intros H. apply not_true_iff_false in far_null. apply far_null, existsb_exists. eauto.
Qed.

Theorem bound_with_tail_covers P (M : nat) r env counts far : length (pool P) = (n0 P + M)%nat ->
  counts = peel_counts \/ counts = nr_counts 0 ->
  coverage env (size P) M - chance P (existsb (fun e => is_null e && far (fst e))) <=
  chance P (fun table => covers (most_false_with_tail far env) (counts (path r table))).
Proof.
  intros sizes which. pose proof (bound_covers P M r env counts sizes which) as H.
  eapply (Qplus_le_l _ _ (chance P (existsb (fun e => is_null e && far (fst e))))).
  eapply Qle_trans; [|eapply Qle_trans; [apply H|]]; [lra|].
  unfold chance. rewrite <- mean_add. apply mean_monotone. intros l. apply tail_covers_unless.
  rewrite (counted_are_rows counts which). intros e [He _]%filter_In. unfold path in He.
  now rewrite grow_covers_all in He.
Qed.

Close Scope Q_scope.
